"""The options of every command that reads photometry."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from snplateau.data import Survey

Command = TypeVar("Command", bound=Callable[..., Any])


def _pairs(_context: click.Context, option: click.Parameter, values: tuple[str, ...]) -> dict[str, str]:
    pairs = [value.partition("=") for value in values]
    if not all(left.strip() and right.strip() for left, _, right in pairs):
        raise click.BadParameter(f"write it as {option.metavar}")
    return {left.strip(): right.strip() for left, _, right in pairs}


def pairs_option(flag: str, name: str, metavar: str, text: str) -> Any:
    return click.option(
        flag, name, multiple=True, metavar=metavar, callback=_pairs, help=f"{text} Repeatable."
    )


exclude_option = click.option(
    "--exclude", multiple=True, metavar="NAME", help="Leave this SN out. Repeatable."
)
exclude_from_option = click.option(
    "--exclude-from", metavar="FILE", help="Leave out a list of names, or the bad SNe of a review file."
)
_OPTIONS = {
    "objects": click.option(
        "--objects", metavar="FILE", help="A table of each SN's redshift, type and dust."
    ),
    "types": click.option("--type", "types", multiple=True, metavar="T", help="Keep this type. Repeatable."),
    "sn": click.option("--sn", multiple=True, metavar="NAME", help="Keep this SN. Repeatable."),
    "exclude": exclude_option,
    "exclude_from": exclude_from_option,
    "redshift": click.option("--redshift", type=float, metavar="Z", help="The redshift of a single SN."),
    "distmod": click.option("--distmod", type=float, metavar="MAG", help="A single SN's distance modulus."),
    "mwebv": click.option("--mwebv", type=float, metavar="MAG", help="A single SN's Milky Way E(B-V)."),
    "name": click.option("--name", metavar="NAME", help="Read all the files as one SN of this name."),
    "columns": pairs_option(
        "--column", "columns", "ROLE=COLUMN", "Say what a column holds, as in mjd=epoch."
    ),
    "bands": pairs_option("--band", "bands", "LABEL=BAND", "Say which band a label means, as in R=ztfr."),
    "filters": pairs_option("--filter", "filters", "LABEL=FILE", "Give a band's transmission curve."),
    "zp": click.option("--zp", type=float, metavar="MAG", help="The zero point of fluxes that state none."),
    "flux_unit": click.option(
        "--flux-unit", metavar="UNIT", help="The unit of fluxes that state none, as uJy."
    ),
    "magsys": click.option(
        "--magsys", type=click.Choice(["ab", "vega"], case_sensitive=False), help="For files that state none."
    ),
    "limit_sigma": click.option(
        "--limit-sigma", type=float, metavar="N", help="How many σ the upper limits are, where not stated."
    ),
    "date_order": click.option(
        "--date-order", type=click.Choice(["dmy", "mdy"]), help="How to read a date such as 03/04/2021."
    ),
    "encoding": click.option("--encoding", metavar="NAME", help="The code page of text that is not Unicode."),
    "band_of_file": click.option(
        "--band-of-file",
        metavar="BAND",
        help="The band of a file with no column for it; 'filename' takes V from sn_V.dat.",
    ),
    "header": click.option(
        "--header", metavar="NAMES", help='For a file with no header, as "mjd mag magerr".'
    ),
    "mag_error": click.option(
        "--mag-error", type=float, metavar="MAG", help="The error of detections that have none."
    ),
    "ztf_cuts": click.option(
        "--ztf-cuts/--no-ztf-cuts",
        default=None,
        help="Drop ZTF forced photometry of poor seeing or sky (the default).",
    ),
    "ztf_baseline": click.option(
        "--ztf-baseline/--no-ztf-baseline",
        default=None,
        help="Subtract ZTF forced photometry's baselines (the default).",
    ),
    "dust_map": click.option(
        "--dust-map/--no-dust-map",
        default=None,
        help="Take missing Milky Way dust from ra and dec, offline (the default).",
    ),
}


def reading_options(command: Command) -> Command:
    """Add the photometry options to a command, which takes them as ``**options``."""
    for option in reversed(_OPTIONS.values()):
        command = option(command)
    return command


def ztf_options(command: Command) -> Command:
    """Add just the two options for ZTF's forced photometry."""
    return _OPTIONS["ztf_cuts"](_OPTIONS["ztf_baseline"](command))


def reading_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    """The keyword arguments of `read_survey` that the user gave, out of all of a command's options."""
    return {name: options[name] for name in _OPTIONS if options.get(name) not in (None, (), {})}


def read_from_options(paths: Sequence[Any], options: Mapping[str, Any]) -> "Survey":
    from snplateau.data import read_survey

    return read_survey(paths, **reading_arguments(options))
