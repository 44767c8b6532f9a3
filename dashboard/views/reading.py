"""The fields that say how to read uploaded photometry, folded under the names of the files."""

from collections.abc import Iterable, Sequence

from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import paragraph
from snplateau.dashboard.views.forms import READING
from snplateau.data.wording import count, listing


def add_folded_fields(
    controls: Controls, choices: dict[str, str], names: Iterable[str], files: Sequence[str]
) -> None:
    """The names of the uploaded files, and a switch that opens these fields."""
    if choices.get("read_objects") not in files:
        choices.pop("read_objects", None)
    if files:
        controls.html(paragraph(f"{count(len(files), 'file')}: {listing(files, 4)}", "files"))
        if controls.switch("how", "How to read them", False):
            with controls.group("reading", "fields"):
                READING.add(controls, names, files)


def forget_files(choices: dict[str, str]) -> None:
    """Empty the fields that were true of the last files only: an old redshift would misplace a new SN."""
    for name in ("objects", "redshift", "sn", "name", "mwebv", "distmod", "header", "band_of_file"):
        choices.pop(f"read_{name}", None)
