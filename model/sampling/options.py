"""The options that `fit` and `classify` share."""

import os
from dataclasses import dataclass
from typing import Any

from snplateau.data.declaring import Declared, option
from snplateau.data.options import PLACING

RUNNING = "Long runs"
"""A heading in a command's help."""


@dataclass(frozen=True, kw_only=True)
class RunOptions(Declared):
    # fmt: off
    cosmology: str | None = option(
        "text", "One of astropy's, such as Planck18, for SNe with no distance. Default: H0 70, Ωm 0.27.",
        group=PLACING, label="Cosmology", example="Planck18")
    dust: bool = option(
        "switch", "Remove Milky Way dust. On by default.", True, group=PLACING, label="Remove Milky Way dust")
    scheduler: Any = option(
        "text", "Work on this Dask cluster.",
        group=RUNNING, metavar="ADDRESS", python_type="str or distributed.Client")
    resume: bool = option(
        "switch", "Insist on continuing from the checkpoint, and say so if that cannot be done.", False,
        group=RUNNING)
    checkpoint: str | os.PathLike[str] | None = option(
        "object", "A folder for the run's state, which a repeated call with the same data and options takes "
        "up. By default it is ``output`` with ``.checkpoint`` added. It goes once the result is whole.",
        python_type="path")
    progress: Any = option(
        "object", "Called about once a second with an object that has ``stage``, ``fraction`` and "
        "``seconds_left``. It cancels the run by raising.", python_type="callable")
    # fmt: on
