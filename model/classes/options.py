"""The options of `classify`. The command and the Python call are made from them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from snplateau.data.declaring import option
from snplateau.data.errors import SnplateauError
from snplateau.model.sampling.options import RunOptions


@dataclass(frozen=True, kw_only=True)
class ClassifyOptions(RunOptions):
    # fmt: off
    population: Any = option(
        "file", "A fit of the model mixture, whose classes replace those that ship.",
        metavar="FIT.nc", python_type="path or xarray.DataTree")
    shares: Mapping[str, Any] = option(
        "pairs", "A class's share of this sample, as in Ia=0.5. The rest keep their proportions.",
        flag="--share", metavar="CLASS=SHARE")
    use_redshifts: bool = option(
        "switch", "Use the redshifts and distances that come with the data. On by default.", True,
        flag="--redshifts")
    first_days: float | None = option(
        "number", "Use only so many observed days after each first detection.", metavar="D")
    output: str | os.PathLike[str] | None = option(
        "object", "A CSV file in which to save the table too. It may replace an earlier table of types.",
        python_type="path")
    # fmt: on

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.first_days is not None and not self.first_days > 0:
            raise SnplateauError(f"The number of first days must be positive, not {self.first_days:g}.")
        try:
            object.__setattr__(self, "shares", {name: float(share) for name, share in self.shares.items()})
        except ValueError:
            raise SnplateauError("A share is a number, as in --share Ia=0.5.") from None
