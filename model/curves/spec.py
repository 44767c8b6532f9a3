"""A model as JSON, so that a fit file or a stored population carries its curve, priors and noise.

A model is a tree of frozen dataclasses. It is read back by the types of their fields, and the only classes
that the text can name are those in the registries. So nothing in a file is ever imported or executed.

A field that a file lacks takes its default, so the default of a new field must be what older files meant. Any
other change of form needs a step in `upgrades`.
"""

import hashlib
import json
import math
import types
import typing
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.model.curves.base import Curve
from snplateau.model.curves.model import Model
from snplateau.model.curves.observation import Noise
from snplateau.model.curves.upgrades import UPGRADES
from snplateau.model.registry import CURVES, MODEL_KINDS, NOISES, Registry

SPEC_VERSION = len(UPGRADES) + 1
_REGISTRIES: dict[type, Registry] = {Model: MODEL_KINDS, Curve: CURVES, Noise: NOISES}
_FIRST_MODELS = Path(__file__).parent / "first_release.json"
"""The three models as they were when files did not yet carry their model. It is never edited."""
_SMOOTH_MODELS = Path(__file__).parent / "smooth_version_1.json"
"""`smooth` and `mixture`, under the digests by which older checkpoints know them. It is never edited."""
_DAMAGE = (
    SnplateauError,
    ValueError,
    TypeError,
    LookupError,
    AttributeError,
    ArithmeticError,
    RecursionError,
)


class SpecError(SnplateauError):
    """A stored model cannot be read. The message is the end of a sentence about its file."""


def dumps(model: Model) -> str:
    """The model as strict JSON, with a checksum."""
    data = _as_data(model)
    whole = {"spec_version": SPEC_VERSION, "sha256": _checksum(data), "prior": data}
    return json.dumps(whole, ensure_ascii=False, allow_nan=False)


def digest(model: Model) -> str:
    """SHA-256 of the model, whichever bands it is for."""
    data = _as_data(model) | {"wavelengths": None}
    return _checksum({name: value for name, value in data.items() if name != "instrument"})


@lru_cache(maxsize=32)
def loads(text: str) -> Model:
    """The model that `dumps` wrote. Raises `SpecError` if it is damaged, or of a kind that is unknown."""
    try:
        whole = json.loads(text)
        if whole["spec_version"] > SPEC_VERSION:
            raise SpecError("a model in a newer form than this snplateau reads: upgrade snplateau to open it")
        if whole["sha256"] != _checksum(whole["prior"]):
            raise ValueError("The checksum differs.")
        model = _upgraded(whole["prior"], whole["spec_version"])
    except SpecError:
        raise
    except _DAMAGE as error:
        raise SpecError("a damaged description of its model") from error
    return model


@cache
def first_release(name: str) -> Model:
    """The model of a file that has only its name."""
    models = json.loads(_FIRST_MODELS.read_text("utf-8"))
    if name not in models:
        raise SpecError(f"no description of its model, {name[:40]!r}")
    return _upgraded(models[name], 1)


def is_same(saved: Any, text: str) -> bool:
    """Whether a checkpoint's model is the one that `dumps` gave as ``text``. Older ones kept a digest."""
    if known := json.loads(_SMOOTH_MODELS.read_text("utf-8")).get(str(saved)):
        saved = dumps(_upgraded(known, 1))
    try:
        return digest(loads(text)) == (digest(loads(saved)) if str(saved).startswith("{") else saved)
    except SpecError:
        return False


def part_as_text(part: Any) -> str:
    """A part of a model, such as one of its terms, as JSON."""
    return json.dumps(_as_data(part), ensure_ascii=False, allow_nan=False)


def part_from_text(text: str, cls: type) -> Any:
    return _from_data(json.loads(text), cls)


def _upgraded(data: Any, version: int) -> Model:
    for step in range(version, SPEC_VERSION):
        data = UPGRADES[step](data)
    return _from_data(data, Model)


def _registry_of(cls: type) -> Registry | None:
    """Where the subclasses of a part are found by their kind. A family's own parts say so themselves."""
    found = (registry for base, registry in _REGISTRIES.items() if issubclass(cls, base))
    return next(found, getattr(cls, "registry", None))


def _checksum(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()


def _as_data(value: Any) -> Any:
    if is_dataclass(value):
        registry = _registry_of(type(value))
        kind = {} if registry is None else {"kind": _registered_kind(value, registry)}
        return kind | {f.name: _as_data(getattr(value, f.name)) for f in fields(value) if f.init}
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, np.ndarray | np.generic):
        return _as_data(value.tolist())
    if isinstance(value, tuple | list):
        return [_as_data(item) for item in value]
    if isinstance(value, dict):
        return {name: _as_data(item) for name, item in value.items()}
    return repr(value) if isinstance(value, float) and math.isinf(value) else value  # JSON has no infinity.


def _registered_kind(part: Any, registry: Registry) -> str:
    """Checked on the way out, so that no fit is written that could not be read."""
    if registry.get(part.kind) is not type(part):
        raise SnplateauError(
            f"{type(part).__name__} cannot be stored: register it as a {registry.sort}, under its own kind."
        )
    return part.kind


def _from_data(data: Any, annotation: Any) -> Any:
    """The value of this type that ``data`` describes. Raises TypeError or the like if there is none."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (types.UnionType, typing.Union):
        for option in arguments[:-1]:
            try:
                return _from_data(data, option)
            except TypeError:
                continue
        return _from_data(data, arguments[-1])
    if origin is Literal and data in arguments:
        return data
    if origin is tuple and isinstance(data, list):
        each = [arguments[0]] * len(data) if arguments[-1] is Ellipsis else arguments
        return tuple(_from_data(item, own) for item, own in zip(data, each, strict=True))
    if origin is dict and isinstance(data, dict):
        return {name: _from_data(item, arguments[1]) for name, item in data.items()}
    if annotation is np.ndarray and isinstance(data, list):
        return np.array(data, float)
    if annotation is float and (type(data) in (int, float) or data in ("inf", "-inf")):
        return float(data) if isinstance(data, str) else data
    if annotation in (int, bool, str, types.NoneType) and type(data) is annotation:
        return data
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return annotation[data]
    if isinstance(annotation, type) and is_dataclass(annotation) and isinstance(data, dict):
        return _dataclass_from(dict(data), annotation)
    raise TypeError(f"Expected {annotation}.")


def _dataclass_from(data: dict[str, Any], cls: Any) -> Any:
    if (registry := _registry_of(cls)) is not None:
        kind = _from_data(data.pop("kind"), str)
        if kind not in registry:
            raise SpecError(
                f"a {registry.sort} that this snplateau does not know, {kind[:40]!r}: "
                "upgrade snplateau, or install the plugin that adds it"
            )
        if not issubclass(registry[kind], cls):
            raise TypeError(f"Expected {cls}.")
        cls = registry[kind]
    annotations = _field_types(cls)
    return cls(**{name: _from_data(value, annotations[name]) for name, value in data.items()})


@cache
def _field_types(cls: Any) -> dict[str, Any]:
    annotations = typing.get_type_hints(cls)
    return {f.name: annotations[f.name] for f in fields(cls) if f.init}
