"""A place to drop files."""

import re

import panel as pn

from snplateau.dashboard.ui.widgets import styled
from snplateau.data.errors import SnplateauError

MOST_MEGABYTES, MOST_FILES = 250, 500
"""Of one drop. Panel holds it in the server's memory until it is whole."""


def new_dropper() -> pn.widgets.FileDropper:
    limits = {"max_total_file_size": f"{MOST_MEGABYTES}MB", "max_files": MOST_FILES}
    return styled(pn.widgets.FileDropper, "dropper", multiple=True, previews=[], **limits)


def take_files(dropper: pn.widgets.FileDropper, expected: int) -> dict[str, bytes]:
    """Empty the dropper, once the browser has said how many files it sent: none, if it refused any."""
    files = {name: each.encode() if isinstance(each, str) else each for name, each in dropper.value.items()}
    dropper.value.clear()
    if not expected:
        raise SnplateauError(
            f"A browser can upload {MOST_MEGABYTES} MB in {MOST_FILES} files at most: "
            "copy more to the server, and use the snplateau command."
        )
    if len(files) != expected:
        raise SnplateauError(
            f"Only {len(files)} of {expected} files arrived, or two have one name: try again."
        )
    return {name: contents for name, contents in files.items() if not re.search(r"/\.", name)}
