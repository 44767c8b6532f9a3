"""Writes docs/paper.md: our PS1 results beside the numbers of Sanders, Betancourt & Soderberg (2015).

    python benchmarks/paper --fits FOLDER

A fit that FOLDER holds under its name in `FITS` is used as it is. The others are made, and saved there.
DATA/ps1 is what `snplateau fetch ps1` writes, with the authors' table as published_individual_fits.csv.
"""

from pathlib import Path
from string import Template
from typing import Any

import click
import figures
import pandas as pd
import xarray as xr

from snplateau.cli.progress import reporting
from snplateau.data import SnplateauError, read_survey
from snplateau.data.lightcurves import input_hash, is_same_input
from snplateau.data.prepare import prepare
from snplateau.model import fit, load_fit, verdict

HERE = Path(__file__).resolve().parent
FITS: dict[str, dict[str, Any]] = {
    "ps1_paper": {"model": "paper", "seed": 1, "individual": False},
    "ps1_coupled": {"model": "coupled"},
}


def stored_or_made(name: str, folder: Path, data: Path, effort: str | None) -> xr.DataTree:
    curves = prepare(read_survey(data / "ps1"))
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
        digits = 0 if name.endswith("_own") or error >= 5 else 1
        text[f"{prefix}_{name}_v"] = f"{value:.{digits}f}"
        text[f"{prefix}_{name}"] = f"{value:.{digits}f} ({max(error, 10**-digits):.{digits}f})"
    return text


def state(result: xr.DataTree) -> str:
    found = verdict(result)
    return f"{'yes' if found.converged else 'no'}, R-hat {found.population_rhat:.3f}"


def checks(result: xr.DataTree, median: float, data: Path) -> dict[str, Any]:
    both = figures.beside_published(result, data / "ps1/published_individual_fits.csv")
    agree = int((both["sigmas"].abs() <= 2).sum())
    return {
        "median_check": "holds" if abs(median - 90) <= 5 else "**fails**",
        "agree_check": "holds" if agree >= 17 else "**fails**",
        "agree": agree,
        "compared": len(both),
    }


def page(fits: dict[str, xr.DataTree], data: Path) -> str:
    values: dict[str, Any] = {}
    measured = {name: figures.with_errors(figures.hierarchical, result) for name, result in fits.items()}
    for name, result in fits.items():
        prefix = name.removeprefix("ps1_")
        values |= cells(prefix, measured[name]) | {f"{prefix}_state": state(result)}
    paper, coupled = fits["ps1_paper"], fits["ps1_coupled"]
    values |= cells("alone", figures.with_errors(figures.individual, coupled, "posterior_individual"))
    values |= checks(coupled, measured["ps1_paper"].at["median", "value"], data)
    values |= {
        "n_sn": paper["constant_data"].sizes["sn"],
        "n_points": f"{paper['observed_data'].sizes['obs']:,}",
    }
    return Template((HERE / "page.md").read_text(encoding="utf-8")).substitute(values)


@click.command(help=__doc__)
@click.option("--fits", "folder", required=True, type=click.Path(file_okay=False, path_type=Path))
@click.option("--data", type=click.Path(path_type=Path), default=HERE.parents[2] / "shared/data")
@click.option("--effort", type=click.Choice(["quick", "standard"]), help="For every fit that is made.")
@click.option("-o", "--output", type=click.Path(path_type=Path), default=HERE.parents[1] / "docs/paper.md")
def main(folder: Path, data: Path, effort: str | None, output: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        fits = {name: stored_or_made(name, folder, data, effort) for name in FITS}
    except SnplateauError as error:
        raise click.ClickException(str(error)) from error
    output.write_text(page(fits, data), encoding="utf-8")
    click.echo(f"Wrote {output}.")


if __name__ == "__main__":
    main()
