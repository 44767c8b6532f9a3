"""The options of a fit that is started from the page."""

from collections.abc import Mapping, Sequence
from typing import Any

from snplateau.dashboard.library import safe_name
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.views.forms import FITTING, paragraphs
from snplateau.dashboard.views.models import DEFAULT, fit_arguments, model_choices

FILES = tuple(name for name, field in FITTING.fields.items() if field.kind == "file")
"""The options that name an uploaded file. They go with the upload, so that they can name no other file."""

_FOLDED = tuple(name for name in FITTING.fields if name not in ("effort", "seed", "max_minutes"))
_STAN_IS_SLOW = "NUTS suits a few SNe, and is slow on a survey. It estimates its time once it starts."


def add_controls(
    controls: Controls, choices: Mapping[str, str], photometry: str, files: Sequence[str]
) -> None:
    controls.html("<hr>")
    model = controls.menu("model", "Model", model_choices())
    FITTING.add(controls, ["effort"])
    with controls.group("seed"):
        FITTING.add(controls, ["seed", "max_minutes"])
    with controls.fold("More options"):
        FITTING.add(controls, _FOLDED, files)
    if choices.get("engine") == "stan":
        controls.html(paragraphs([_STAN_IS_SLOW]))
    controls.text("name", "Save as", _usual_name(photometry, model))


def _usual_name(photometry: str, model: str) -> str:
    return photometry if model == DEFAULT else f"{photometry}-{model}"


def chosen(choices: Mapping[str, str], photometry: str) -> tuple[str, dict[str, Any]]:
    """The name to save it under, and the arguments of `snplateau.model.fit` but for `FILES`."""
    model = choices["model"] if choices.get("model") in model_choices() else DEFAULT
    name = safe_name(choices.get("name", "").strip() or _usual_name(photometry, model))
    options = FITTING.read(choices, [name for name in FITTING.fields if name not in FILES])
    return name, options | fit_arguments(model)
