"""On simulations: how often a forecast of the plateau's end is right, and whether p_typical is uniform.

python benchmarks/newcomers/calibration.py
"""

from dataclasses import replace

import click
import numpy as np

from snplateau.model import fit, simulate, sn_table
from snplateau.model.estimates import plateau_end

DAYS, BAND = 30, "ps1::r"


def until(survey, last):
    """Cut before anything is prepared, so that the hidden data cannot even date the event."""
    table = survey.photometry
    return replace(survey, photometry=table[table["mjd"] <= table["sn"].map(last).astype(float)])


def share(hits):
    return f"{np.mean(hits):.1%} ± {np.std(hits) / np.sqrt(len(hits)):.1%}"


def coverage(label, result, survey):
    truth = survey.truth.sel(band=BAND, sn=result["constant_data"]["sn"].values)
    truth["plateau_end"] = plateau_end(truth, result["constant_data"]["redshift"].values)
    click.echo(f"{label} ({truth.sizes['sn']} SNe)")
    for name in ("plateau_end", "plateau", "t0"):
        low, high = result["estimates"].to_dataset().sel(band=BAND, quantile=[0.05, 0.95])[name].values
        held = (low <= truth[name].values) & (truth[name].values <= high)
        click.echo(f"  {name}: 90% intervals hold {share(held)}; median width {np.median(high - low):.0f} d")


@click.command(help=__doc__)
@click.option("--n-sn", default=500)
@click.option("--effort", default="quick")
@click.option("--seed", default=23)
def main(n_sn, effort, seed):
    survey, options = simulate(n_sn, seed), {"population": "ps1", "effort": effort}
    whole = fit(survey, **options)
    coverage("All the data", whole, survey)
    starts = {"explosion": survey.truth["t0"], "first detection": whole["constant_data"]["reference_mjd"]}
    for name, start in starts.items():
        early = fit(until(survey, start.to_series() + DAYS), **options)
        coverage(f"Up to {DAYS} d after the {name}", early, survey)
    p = sn_table(whole)["p_typical"].to_numpy()
    for level in (0.01, 0.05, 0.1, 0.5):
        click.echo(f"p_typical is below {level} for {share(p < level)}")


if __name__ == "__main__":
    main()
