"""A user's changes to the population's prior: ``--prior FILE`` and ``prior=``."""

import json
import math
import os
import tomllib
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from snplateau.data.errors import SnplateauError
from snplateau.model.curves.model import Hyperprior, Model

PriorSource = str | os.PathLike[str] | Mapping[str, Any]

Changes = dict[str, dict[str, float]]
"""By parameter: the ``centre`` and ``width`` that are used, and the ``usual_centre`` and ``usual_width``."""

_KEYS = ("centre", "width")


def read_changes(source: PriorSource, model: Model, earlier: Changes | None = None) -> Changes:
    """What a TOML file or a dict asks of this model's prior, on top of any ``earlier`` changes."""
    asked = source if isinstance(source, Mapping) else _read_toml(Path(source))
    if not (known := model.hyperpriors()):
        raise SnplateauError(f"The prior of the model {model.name} cannot be changed: use the model smooth.")
    names, changes = f"the names are {', '.join(known)}", dict(earlier or {})
    if not asked:
        raise SnplateauError(f"The prior that was given changes nothing: {names}.")
    for name, given in asked.items():
        if name not in known:
            raise SnplateauError(f"The population's prior has no parameter {name!r}: {names}.")
        if not isinstance(given, Mapping) or not given or not set(given) <= set(_KEYS):
            raise SnplateauError(f"The prior of {name} takes a centre, a width or both, not {given!r}.")
        for key, value in given.items():
            least = 0 if key == "width" or known[name].positive else -math.inf
            if isinstance(value, bool) or not isinstance(value, Real) or not least < float(value) < math.inf:
                number = "positive number" if least == 0 else "number"
                raise SnplateauError(f"The {key} of {name} must be a {number}, not {value!r}: {names}.")
        usual = {key: getattr(known[name], key) for key in _KEYS}
        before = changes.get(name, usual | {f"usual_{key}": value for key, value in usual.items()})
        changes[name] = before | {key: float(value) for key, value in given.items()}
    return changes


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise SnplateauError(f"Cannot read the prior {path}: {str(error.strerror).lower()}.") from error
    except UnicodeDecodeError as error:
        raise SnplateauError(f"The prior {path} is not a TOML file in UTF-8.") from error
    except tomllib.TOMLDecodeError as error:
        raise SnplateauError(f"The prior {path} is not a TOML file: {error}.") from error


def with_changes(model: Model, changes: Changes) -> Model:
    for name, new in changes.items():
        model = model.with_hyperprior(name, Hyperprior(new["centre"], new["width"]))
    return model


def recorded_changes(attrs: Mapping[Any, Any]) -> Changes:
    """Those of a fit with these attributes."""
    return json.loads(attrs.get("prior_changes", "{}"))


def describe_changes(changes: Changes) -> list[str]:
    """A sentence, if there are any."""
    each = [
        "{name} is {centre:.4g} ± {width:.3g} in place of {usual_centre:.4g} ± {usual_width:.3g}".format(
            name=name, **x
        )
        for name, x in changes.items()
    ]
    return [f"The population's prior was changed: {'; '.join(each)}."] if each else []
