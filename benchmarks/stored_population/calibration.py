"""On simulations: how often a forecast of the plateau's end is right, and whether p_typical is uniform.

python benchmarks/stored_population/calibration.py
"""

from dataclasses import replace

import click
import numpy as np

from snplateau.model import fit, simulate, sn_table

DAYS, BAND = 30, "ps1::r"


def until(survey, last):
    """Cut before anything is prepared, so that the hidden data cannot even date the event."""
    table = survey.photometry
    return replace(survey, photometry=table[table["mjd"] <= table["sn"].map(last).astype(float)])


def share(hits):
    return f"{np.mean(hits):.1%} ± {np.std(hits) / np.sqrt(len(hits)):.1%}"


def discovered(survey):
    """The SNe that have three points above 5σ, judged by these data alone."""
    table = survey.photometry
    firm = table.loc[table["flux_ujy"] >= 5 * table["flux_err_ujy"], "sn"].value_counts()
    return firm.index[firm >= 3]


def coverage(label, result, survey, among=None):
    estimates = result["estimates"].to_dataset().sel(band=BAND, quantile=[0.05, 0.95])
    if among is not None:
        estimates = estimates.isel(sn=estimates["sn"].isin(list(among)))
    truth = survey.truth.sel(band=BAND, sn=estimates["sn"].values)
    stretch = 1 + survey.objects["redshift"].rename_axis("sn").to_xarray().sel(sn=truth["sn"].values)
    truth["plateau_end"] = truth["t0"] + (truth["t1"] + truth["plateau"]) * stretch
    click.echo(f"{label} ({truth.sizes['sn']} SNe)")
    for name in ("plateau_end", "plateau", "t0"):
        low, high = estimates[name].values
        held = (low <= truth[name].values) & (truth[name].values <= high)
        click.echo(f"  {name}: 90% intervals hold {share(held)}; median width {np.median(high - low):.0f} d")


@click.command(help=__doc__)
@click.option("--n-sn", default=500)
@click.option("--effort", default="quick")
@click.option("--seed", default=23)
def main(n_sn, effort, seed):
    survey, options = simulate(n_sn, seed, population="ps1"), {"population": "ps1", "effort": effort}
    whole = fit(survey, **options)
    coverage("All the data", whole, survey)
    starts = {"explosion": survey.truth["t0"], "first detection": whole["constant_data"]["reference_mjd"]}
    for name, start in starts.items():
        known = until(survey, start.to_series() + DAYS)
        early = fit(known, **options)
        coverage(f"Up to {DAYS} d after the {name}", early, survey)
        coverage("Of those, the ones discovered by then", early, survey, discovered(known))
    p = sn_table(whole)["p_typical"].to_numpy()
    for level in (0.01, 0.05, 0.1, 0.5):
        click.echo(f"p_typical is below {level} for {share(p < level)}")


if __name__ == "__main__":
    main()
