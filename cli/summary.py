"""``snplateau summary``."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

EXAMPLES = """\b
Examples:
  snplateau summary ps1.nc
  snplateau summary ps1.nc --band ps1::i --csv > supernovae.csv
  snplateau summary ps1.nc --band all --csv > curves.csv
  snplateau summary snii
  snplateau summary output_1.csv output_2.csv
"""


@click.command(epilog=EXAMPLES)
@click.argument(
    "paths", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False)
)
@click.option("--json", "as_json", is_flag=True, help="Print everything as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the table of SNe as CSV.")
@click.option(
    "--band", help="Quote results in this band. Default: each SN's nearest to r. With --csv or --json, all."
)
def summary(paths: tuple[Path, ...], as_json: bool, as_csv: bool, band: str | None) -> None:
    """Print a fit's convergence, its population and a row for each SN.

    FILE may also be a stored population, such as snii; an ArviZ netCDF file; or CmdStan's CSV files, one for
    each chain. The last two get a row for each parameter.
    """
    from snplateau.cli import wording
    from snplateau.model import load_posterior, sn_table, summarise, verdict
    from snplateau.model.results.contents import has_supernovae

    if as_json and as_csv:
        raise click.ClickException("Choose one of --json and --csv.")
    if band == "all" and not (as_json or as_csv):
        raise click.ClickException("A row for each SN and band is for programs: add --csv or --json.")
    fit = load_posterior(paths)
    if not has_supernovae(fit):
        _without_supernovae(fit, as_json, as_csv, band)
        return
    if as_csv:
        print_csv(sn_table(fit, band).reset_index())
        if not (found := verdict(fit)).converged:
            click.echo(found.sentence, err=True)
        return
    results = summarise(fit, band)
    if as_json:
        click.echo(json.dumps(results, indent=2, allow_nan=False))
        return
    lines = [wording.heading(results["fit"]), *wording.convergence(results["convergence"])]
    if results["convergence_individual"]:
        lines += wording.convergence(results["convergence_individual"], "Individual fits. ")
    if results["population"]:
        which = f"stored population {name}" if (name := results["fit"].get("population")) else "population"
        lines += ["", f"The {which} in {results['band']}: its median, and half its central 68% interval."]
        lines += wording.population_table(results["population"], fit, results["population_by_volume"])
    lines += [*wording.covariates(results, fit), *wording.recovery(results["recovery"])]
    lines += ["", *wording.types(fit), *wording.physics(results)]
    lines += [*wording.telescopes(results["telescopes"]), ""]
    lines += wording.sn_lines("Each SN in", results["sne"], results["band"])
    click.echo("\n".join([*lines, *wording.unusual(results["sne"]), "", *results["notes"]]).rstrip())


def _without_supernovae(tree: "xr.DataTree", as_json: bool, as_csv: bool, band: str | None) -> None:
    """A stored population, or another program's posterior."""
    import pandas as pd

    from snplateau.cli import wording
    from snplateau.model import summarise

    results = summarise(tree, band)
    if is_population := "population" in results:
        if as_csv:
            raise click.ClickException("A stored population has no table of SNe: use --json.")
    elif band is not None:
        raise click.ClickException("This posterior was not made by snplateau, so --band does not apply.")
    judged = wording.convergence(results["convergence"])
    if as_json:
        click.echo(json.dumps(results, indent=2, allow_nan=False))
    elif as_csv:
        print_csv(pd.DataFrame(results["parameters"]))
        for line in [*([] if results["convergence"]["converged"] else judged), *results["notes"]]:
            click.echo(line, err=True)
    elif is_population:
        lines = [wording.stored_heading(results["fit"]), *judged, ""]
        lines.append(f"The population in {results['band']}: its median, and half its central 68% interval.")
        lines += wording.population_table(results["population"], tree)
        lines += wording.covariates(results, tree)
        click.echo("\n".join([*lines, "", *results["notes"]]).rstrip())
    else:
        lines = [wording.foreign_heading(results), *judged, *results["notes"], ""]
        click.echo("\n".join([*lines, *wording.parameter_rows(results["parameters"])]))


def print_csv(table: "pd.DataFrame") -> None:
    from snplateau.data.plaintext import with_text_protected

    text = with_text_protected(table).to_csv(index=False, float_format="%.9g", lineterminator="\n")
    click.echo(text, nl=False)
