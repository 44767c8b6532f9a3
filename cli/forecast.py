"""``snplateau forecast``."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from snplateau.cli.options import PATH, GroupedCommand, flags
from snplateau.cli.reading import reading_arguments, reading_options
from snplateau.model.fitting.options import POPULATION_METAVAR, FitOptions

if TYPE_CHECKING:
    import pandas as pd

EXAMPLES = """\b
Examples:
  snplateau forecast survey
  snplateau forecast survey --as-of 2021-03-04 --days 14 --csv
  snplateau forecast tonight.nc
"""


@click.command(cls=GroupedCommand, epilog=EXAMPLES)
@click.argument("paths", metavar="PATH...", nargs=-1, required=True, type=PATH)
@click.option("--as-of", metavar="DATE", help="Forecast on this MJD or date, and hide all later data.")
@click.option("--days", type=float, default=21.0, show_default=True, help="How far ahead p_fall looks.")
@click.option("--csv", "as_csv", is_flag=True, help="Print the list as CSV.")
@click.option("--population", metavar=POPULATION_METAVAR, help="Fit under this population. Default: snii.")
@flags(FitOptions, "effort")
@reading_options
def forecast(paths: tuple[Path, ...], as_of: str | None, days: float, as_csv: bool, **options: Any) -> None:
    """List the supernovae, with those that are about to fall first.

    PATH is photometry, or one fit. p_fallen is the chance that the middle of the fall is past, and p_fall
    that it comes within --days. mag_next is for the next night.
    """
    from snplateau.cli.progress import reporting
    from snplateau.cli.summary import print_csv
    from snplateau.data import read_survey
    from snplateau.data.dates import as_mjd
    from snplateau.model import forecasts
    from snplateau.model.fitting.refitting import is_fit_file

    reading, until = reading_arguments(options), None if as_of is None else as_mjd(as_of)
    data: Any = paths[0]
    if len(paths) > 1 or not is_fit_file(data):
        data = read_survey(paths, until=until, skip_bad=True, **reading)
    elif reading:
        raise click.ClickException("A fit's photometry is read already: its options need the original files.")
    how = {"population": options["population"], "effort": options["effort"] or "standard"}
    with reporting() as report:
        table = forecasts(data, as_of=until, days=days, progress=report, **how)
    for note in table.attrs["notes"]:
        click.echo(note, err=True)
    click.echo(_heading(table), err=as_csv)
    if as_csv:
        print_csv(table.round(3).reset_index())
    else:
        click.echo("\n".join(_lines(table)))


def _heading(table: "pd.DataFrame") -> str:
    from snplateau.data.dates import calendar_date
    from snplateau.data.wording import count

    facts = table.attrs
    sne = (
        count(len(table), "simulated SN", "simulated SNe") if facts["simulated"] else count(len(table), "SN")
    )
    under = f", under {facts['population']}" * bool(facts["population"])
    when = f"{calendar_date(facts['as_of'])}, MJD {facts['as_of']:.1f}"
    return f"{sne} on {when}{under}; p_fall is for {facts['days']:g} days."


def _lines(table: "pd.DataFrame") -> list[str]:
    from snplateau.cli.wording import aligned, interval

    rows = [["sn", "phase", "mid_fall", "p_fallen", "p_fall", "band", "mag_next", "surprise"]]
    for name, sn in table.iterrows():
        if not sn["band"]:
            rows.append([str(name), *"-------"])
            continue
        phase, fall = ("*" * (each in sn["inherited"]) for each in ("phase", "mid_fall"))
        when = interval(sn["mid_fall"], sn["mid_fall_lo"], sn["mid_fall_hi"], ".0f") + fall
        chances = [f"{sn[each]:.2f}" for each in ("p_fallen", "p_fall")]
        rows.append(
            [
                str(name),
                f"{sn['phase']:.0f}{phase}",
                when,
                *chances,
                sn["band"],
                f"{sn['mag_next']:.1f}".replace("nan", "-"),
            ]
        )
        rows[-1].append("yes" if sn["surprise"] else "no")
    lines = [
        f"{line}  {note}".rstrip() for line, note in zip(aligned(rows), ["note", *table["note"]], strict=True)
    ]
    return lines + ["* Inherited: mostly what the population expects."] * bool(table["inherited"].any())
