"""Writes docs/paper.md: our PS1 results beside the numbers of Sanders, Betancourt & Soderberg (2015).

    python benchmarks/paper --fits FOLDER

A fit that FOLDER holds under its name in `FITS` is used as it is. The others are made, and saved there.
"""

from pathlib import Path
from string import Template
from typing import Any

import click
import figures
import numpy as np
import pandas as pd
import xarray as xr

from snplateau.cli.progress import reporting
from snplateau.data import SnplateauError, read_survey
from snplateau.data.lightcurves import input_hash, is_same_input
from snplateau.data.prepare import prepare
from snplateau.model import fit, load_fit, verdict

HERE = Path(__file__).resolve().parent
FITS: dict[str, dict[str, Any]] = {
    "ps1_paper": {"model": "paper", "individual": False},
    "ps1_coupled": {"model": "coupled"},
    "ps1_coupled_nugent": {"model": "coupled", "effort": "quick", "individual": False},
    "ps1_coupled_no_k": {"model": "coupled", "effort": "quick", "individual": False},
}


def stored_or_made(name: str, folder: Path, data: Path, effort: str | None) -> xr.DataTree:
    sed = data / "kcorrection/sn2p_flux.v1.2.dat" if name.endswith("nugent") else None
    curves = prepare(read_survey(data / "ps1"), sed=sed, kcorrect=not name.endswith("no_k"))
    path, options = folder / f"{name}.nc", FITS[name] | ({"effort": effort} if effort else {})
    if not path.exists():
        click.echo(f"Making {path}", err=True)
        with reporting() as report:
            return fit(curves, output=path, progress=report, **options)
    stored = load_fit(path, lazy=True)
    if stored.attrs["model"] != options["model"] or not is_same_input(
        stored.attrs["input_hash"], input_hash(curves)
    ):
        raise SnplateauError(
            f"{path} is not a {options['model']} fit of these data as they are prepared today."
        )
    if options.get("individual", True) and "posterior_individual" not in stored.children:
        raise SnplateauError(f"{path} was made without the individual fits.")
    return stored


def cells(prefix: str, measured: pd.DataFrame) -> dict[str, str]:
    """Each figure as "value (Monte Carlo error)", and bare as ``*_v``."""
    text = {}
    for name, (value, error) in measured.iterrows():
        digits = 0 if name.endswith(("_own", "_112")) or name == "n" or error >= 5 else 1
        text[f"{prefix}_{name}_v"] = f"{value:.{digits}f}"
        text[f"{prefix}_{name}"] = f"{value:.{digits}f} ({max(error, 10**-digits):.{digits}f})"
    return text


def convergence(prefix: str, result: xr.DataTree) -> dict[str, str]:
    found = verdict(result)
    return {
        f"{prefix}_verdict": found.sentence,
        f"{prefix}_state": "yes" if found.converged else f"no (R-hat {found.population_rhat:.2f})",
        f"{prefix}_run": f"`--effort {result.attrs['effort']} --seed {result.attrs['seed']}`",
    }


def checks(result: xr.DataTree, median: float, data: Path) -> dict[str, Any]:
    both = figures.beside_published(result, data / "ps1/published_individual_fits.csv")
    apart = both[both["sigmas"].abs() > 2]
    constant = result["constant_data"].to_dataset()
    delay = constant["reference_mjd"] - result["posterior_individual"]["t0"].median(("chain", "draw"))
    rows = [
        f"| {sn} | {row['median']:.1f} +{row.err_hi:.1f} −{row.err_lo:.1f} "
        f"| {row.median_ours:.1f} +{row.err_hi_ours:.1f} −{row.err_lo_ours:.1f} | {abs(row.sigmas):.1f} "
        f"| {'yes' if constant['during_season'].sel(sn=sn) else 'no'} | {float(delay.sel(sn=sn)):.0f} |"
        for sn, row in apart.iterrows()
    ]
    ours = both["median_ours"]
    return {
        "median_check": "holds" if abs(median - 90) <= 5 else "**fails**",
        "agree_check": "holds" if len(both) - len(apart) >= 17 else "**fails**",
        "agree": len(both) - len(apart),
        "compared": len(both),
        "apart_rows": "\n".join(rows),
        "published": f"{both['median'].mean():.1f} ± {both['median'].std(ddof=0):.1f}",
        "same_sne": f"{ours.mean():.1f} ± {ours.std(ddof=0):.1f}",
    }


def page(fits: dict[str, xr.DataTree], data: Path) -> str:
    absent = [name.removeprefix("ps1_") for name in FITS if name not in fits]
    values: dict[str, Any] = {
        f"{name}_{cell}": "" for name in absent for cell in ("centre", "spread", "state")
    }
    values |= {f"{name}_mean": "not run" for name in absent}
    measured = {name: figures.with_errors(figures.hierarchical, result) for name, result in fits.items()}
    for name, result in fits.items():
        prefix = name.removeprefix("ps1_")
        values |= cells(prefix, measured[name]) | convergence(prefix, result)
    paper, coupled = fits["ps1_paper"], fits["ps1_coupled"]
    values |= cells("alone", figures.with_errors(figures.individual, coupled, "posterior_individual"))
    values |= checks(coupled, measured["ps1_paper"].at["median", "value"], data)
    observed = paper["observed_data"]
    values |= {
        "alone_verdict": verdict(coupled, individual=True).sentence,
        "n_sn": paper["constant_data"].sizes["sn"],
        "n_points": f"{observed.sizes['obs']:,}",
        "n_detections": f"{np.sum(observed['detected'].values):,}",
        "paper_longest_sn": figures.plateaus(paper)["median"].idxmax(),
    }
    draws = paper["posterior"].to_dataset().sel(band=figures.BAND)
    values |= {f"{p}_width": f"{(draws[f'{p}_tau'] * draws[f'{p}_sigF']).median():.2f}" for p in ("tp", "t2")}
    return Template((HERE / "page.md").read_text(encoding="utf-8")).substitute(values)


@click.command(help=__doc__)
@click.option("--fits", "folder", required=True, type=click.Path(file_okay=False, path_type=Path))
@click.option("--data", type=click.Path(path_type=Path), default=HERE.parents[2] / "shared/data")
@click.option("--effort", type=click.Choice(["quick", "standard"]), help="For every fit that is made.")
@click.option("--variants/--no-variants", default=True, help="The fits with other K-corrections.")
@click.option("-o", "--output", type=click.Path(path_type=Path), default=HERE.parents[1] / "docs/paper.md")
def main(folder: Path, data: Path, effort: str | None, variants: bool, output: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        fits = {
            name: stored_or_made(name, folder, data, effort) for name in list(FITS)[: None if variants else 2]
        }
    except SnplateauError as error:
        raise click.ClickException(str(error)) from error
    output.write_text(page(fits, data), encoding="utf-8")
    click.echo(f"Wrote {output}.")


if __name__ == "__main__":
    main()
