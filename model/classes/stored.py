"""Where classes are kept: the file that ships, and the groups that a `mixture` fit adds."""

from functools import cache
from pathlib import Path

import xarray as xr

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.data.writing import replacing
from snplateau.model.classes.population import Classes
from snplateau.model.io.fitfile import FORMAT_VERSION, read_tree, write_tree
from snplateau.model.io.populations import PopulationSource
from snplateau.model.registry import SHIPPED
from snplateau.model.results.rows import with_names

SHIPPED_CLASSES = SHIPPED / "classes.nc"


def load_classes(source: PopulationSource | Classes | None = None) -> Classes:
    """Those of a `mixture` fit or its file, or else those that ship."""
    if source is None:
        return _shipped()
    if isinstance(source, Classes):
        return source
    if not isinstance(source, xr.DataTree):
        if not Path(source).exists():
            raise SnplateauError(f"There is no file {source}: give a fit of the model mixture, or nothing.")
        with read_tree(Path(source), lazy=True) as fit:
            return load_classes(fit)
    if "classes" not in source.children:
        raise SnplateauError(
            f"A fit of the model {source.attrs.get('model')} has no classes: only mixture learns them."
        )
    return Classes.from_dataset(source["classes"].to_dataset())


@cache
def _shipped() -> Classes:
    return load_classes(SHIPPED_CLASSES)


def classes_of(fit: xr.DataTree) -> Classes:
    """Those that the fit learned, if it did."""
    return load_classes(fit if "classes" in fit.children else None)


def save_classes(classes: Classes, path: Path, **attrs: str) -> None:
    root = xr.Dataset(attrs={"format_version": FORMAT_VERSION, "model": "mixture", **attrs})
    with replacing(path) as scratch:
        write_tree(
            xr.DataTree.from_dict({"/": root, "classes": classes.to_dataset()}), scratch, compress=True
        )


def sample_groups(curves: LightCurves) -> dict[str, xr.Dataset]:
    """For `contents.light_curves` with ``whole``."""
    observed = with_names(curves.observed, curves.constant)
    return {"sample_observed_data": observed, "sample_constant_data": curves.constant}
