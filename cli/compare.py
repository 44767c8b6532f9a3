"""``snplateau compare``."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    import pandas as pd

    from snplateau.model.results.comparison import Comparison

EXAMPLES = """\b
Examples:
  snplateau compare smooth.nc snii.nc
  snplateau compare smooth.nc snii.nc --csv > supernovae.csv
  snplateau compare smooth.nc
  snplateau compare smooth.nc --hide
"""
_MOST_SNE = 10


@click.command(epilog=EXAMPLES)
@click.argument(
    "paths", metavar="FIT.nc...", nargs=-1, required=True, type=click.Path(path_type=Path, readable=False)
)
@click.option("--json", "as_json", is_flag=True, help="Print everything as JSON.")
@click.option("--csv", "as_csv", is_flag=True, help="Print each fit's score for each SN as CSV.")
@click.option(
    "--hide",
    is_flag=True,
    help="Measure what pooling gains: hide part of one fit's data, and fit the rest alone and pooled.",
)
def compare(paths: tuple[Path, ...], as_json: bool, as_csv: bool, hide: bool) -> None:
    """Say which fit of the same photometry predicts it better.

    One night of one SN in one band is left out at a time. Each fit's coverage and stacked residuals follow,
    and one fit alone gives just those.
    """
    from snplateau import model
    from snplateau.data.plaintext import with_text_protected
    from snplateau.model.results.comparison import LEFT_OUT

    if as_json and as_csv:
        raise click.ClickException("Choose one of --json and --csv.")
    if len({path.resolve() for path in paths}) < len(paths):
        raise click.ClickException("A fit is named twice: name each once.")
    if hide and len(paths) > 1:
        raise click.ClickException("--hide sets one fit against its supernovae alone: name only one.")
    if hide:
        _print_hidden_test(paths[0], as_json, as_csv)
        return
    fits = {str(path): model.load_fit(path) for path in paths}
    result = model.compare(fits)
    for warning in result.warnings:
        click.echo(warning, err=True)
    if as_csv:
        table = with_text_protected(result.sne)
        click.echo(table.to_csv(index=False, float_format="%.9g", lineterminator="\n"), nl=False)
    elif as_json:
        tables = {"fits": result.table.reset_index(), "sne": result.sne}
        tables |= {"coverage": result.coverage, "residuals": result.residuals}
        records = {name: json.loads(table.to_json(orient="records")) for name, table in tables.items()}
        words = {"sentence": result.sentence, "left_out": LEFT_OUT, "warnings": result.warnings}
        click.echo(json.dumps(words | records, indent=2))
    else:
        lines = [result.sentence, LEFT_OUT, "", *_fits(result), *_supernovae(result)]
        bands = list(fits[str(paths[0])]["constant_data"].indexes["band"])
        click.echo("\n".join([*lines, *_residuals(result, bands)]))


def _print_hidden_test(path: Path, as_json: bool, as_csv: bool) -> None:
    from snplateau import model
    from snplateau.cli.progress import reporting
    from snplateau.cli.wording import aligned
    from snplateau.data.plaintext import with_text_protected
    from snplateau.model.fitting.hiding import METHOD

    with reporting() as report:
        result = model.hide_and_refit(model.load_fit(path), progress=report)
    for warning in result.warnings:
        click.echo(warning, err=True)
    if as_csv:
        table = with_text_protected(result.sne)
        click.echo(table.to_csv(index=False, float_format="%.9g", lineterminator="\n"), nl=False)
    elif as_json:
        tables = {"patterns": result.table.reset_index(), "sne": result.sne}
        records = {name: json.loads(table.to_json(orient="records")) for name, table in tables.items()}
        words = {"sentence": result.sentence, "method": METHOD, "warnings": result.warnings}
        click.echo(json.dumps(words | records, indent=2))
    else:
        rows = [["hidden", "SNe", "error alone", "pooled", "gain (mag)", "inside 90% alone", "pooled"]]
        for name, row in result.table.iterrows():
            errors, shares = row[["error_alone", "error_pooled"]], row[["inside_alone", "inside_pooled"]]
            gain = f"{row['gain']:z.3f} ± {row['gain_err']:.3f}".removesuffix(" ± nan")
            cells = [*errors.map("{:.3f}".format), gain, *shares.map("{:.1%}".format)]
            rows.append([str(name), f"{row['n_sn']:.0f}", *cells])
        click.echo("\n".join([result.sentence, METHOD, "", *aligned(rows)]))


def _scores(row: "pd.Series") -> list[str]:
    difference = f"{row['difference']:z.1f} ± {row['difference_err']:.1f}" if row["difference"] else "0"
    return [difference, f"{row['unreliable_nights']:,} of {row['nights']:,}"]


def _fits(result: "Comparison") -> list[str]:
    from snplateau.cli.wording import aligned

    inside = result.coverage.query("band == 'all'").pivot(index="fit", columns="interval", values="inside")
    rows = [["fit", "model", "difference", "unreliable nights", *(f"inside {x:.0%}" for x in inside)]]
    for name, row in result.table.iterrows():
        rows.append([name, row["model"], *_scores(row), *(f"{x:.1%}" for x in inside.loc[name])])
    return aligned(rows)


def _supernovae(result: "Comparison") -> list[str]:
    from snplateau.cli.wording import aligned

    if len(result.table) == 1:
        return []
    best, second = result.table.index[:2]
    sne = result.sne[result.sne["fit"] == second].sort_values("difference", key=abs, ascending=False)
    rows = [[row["sn"], *_scores(row)] for _, row in sne.head(_MOST_SNE).iterrows()]
    heading = f"The SNe that differ most, as {second} minus {best}. --csv lists them all."
    return ["", heading, *aligned([["sn", "difference", "unreliable nights"], *rows])]


def _residuals(result: "Comparison", bands: list[str]) -> list[str]:
    from snplateau.cli.wording import aligned

    lines = []
    for name, table in result.residuals.groupby("fit", sort=False):
        errors = table["residual_err"].map(" ± {:.3f}".format, na_action="ignore").astype(object).fillna("")
        cells = table.assign(text=table["residual"].map("{:+z.3f}".format) + errors)
        grid = cells.pivot(index=["phase_from", "phase_to"], columns="band", values="text").fillna("-")
        grid = grid[[band for band in bands if band in grid]]
        rows = [[f"{start} to {end}", *row] for (start, end), row in grid.iterrows()]
        lines += ["", f"Residuals of {name}, in mag: positive where the SNe are fainter than predicted."]
        lines += aligned([["phase (d)", *grid.columns], *rows])
    return lines
