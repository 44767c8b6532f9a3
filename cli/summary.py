"""``snplateau summary``."""

import json
from pathlib import Path

import click

EXAMPLES = """\b
Examples:
  snplateau summary ps1.nc
  snplateau summary ps1.nc --band ps1::i --csv > supernovae.csv
  snplateau summary ps1.nc --band all --csv > curves.csv
"""


@click.command(epilog=EXAMPLES)
@click.argument("path", metavar="FIT.nc", type=click.Path(path_type=Path, readable=False))
@click.option("--json", "as_json", is_flag=True, help="Print everything as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the table of SNe as CSV.")
@click.option(
    "--band", help="Quote results in this band. Default: the nearest to r. With --csv or --json, all."
)
def summary(path: Path, as_json: bool, as_csv: bool, band: str | None) -> None:
    """Print a fit's convergence, its population and a row for each SN."""
    from snplateau.cli import wording
    from snplateau.data.plaintext import with_text_protected
    from snplateau.model import load_fit, sn_table, summarise, verdict

    if as_json and as_csv:
        raise click.ClickException("Choose one of --json and --csv.")
    if band == "all" and not (as_json or as_csv):
        raise click.ClickException("A row for each SN and band is for programs: add --csv or --json.")
    fit = load_fit(path)
    if as_csv:
        table = with_text_protected(sn_table(fit, band).reset_index())
        click.echo(table.to_csv(index=False, float_format="%.9g", lineterminator="\n"), nl=False)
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
    lines += ["", *wording.types(fit), *wording.physics(results)]
    lines += [
        "",
        f"Each SN in {results['band']}: medians and 68% intervals.",
        *wording.sn_rows(results["sne"]),
    ]
    click.echo("\n".join([*lines, *wording.unusual(results["sne"]), "", *results["notes"]]).rstrip())
