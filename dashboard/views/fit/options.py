"""The options of a fit that is started from the page."""

from collections.abc import Mapping
from typing import Any

from snplateau.dashboard.library import safe_name
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.views.models import DEFAULT, fit_arguments, model_choices
from snplateau.dashboard.views.reading import number, paragraphs, whole_number
from snplateau.data.errors import SnplateauError

MOST_SEED = 2**31 - 1
_MENUS = {
    "engine": {"native": "Native", "stan": "Stan (NUTS)"},
    "effort": {"standard": "Until converged", "quick": "Quick look"},
}
_STAN_IS_SLOW = "NUTS suits a few SNe, and is slow on a survey. It estimates its time once it starts."


def add_controls(controls: Controls, photometry: str) -> None:
    controls.html("<hr>")
    model = controls.menu("model", "Model", model_choices())
    if (
        "population" not in fit_arguments(model)
        and controls.buttons("engine", "Engine", _MENUS["engine"]) == "stan"
    ):
        controls.html(paragraphs([_STAN_IS_SLOW]))
    controls.buttons("effort", "Effort", _MENUS["effort"])
    with controls.group("seed"):
        controls.text("seed", "Seed", "0")
        controls.text("minutes", "Time cap (min)", "none")
    controls.text("name", "Save as", _usual_name(photometry, model))


def _usual_name(photometry: str, model: str) -> str:
    return photometry if model == DEFAULT else f"{photometry}-{model}"


def chosen(choices: Mapping[str, str], photometry: str) -> tuple[str, dict[str, Any]]:
    """The name to save it under, and the arguments of `snplateau.model.fit`."""
    menus = {"model": model_choices(), **_MENUS}
    options: dict[str, Any] = {
        key: choices[key] if choices.get(key) in menu else next(iter(menu)) for key, menu in menus.items()
    }
    name = safe_name(choices.get("name", "").strip() or _usual_name(photometry, options["model"]))
    options["seed"] = whole_number(choices.get("seed", "").strip() or "0", "Seed", 0, MOST_SEED)
    if minutes := choices.get("minutes", "").strip():
        options["max_minutes"] = number(minutes, "Time cap")
        if options["max_minutes"] <= 0:
            raise SnplateauError(f"“Time cap” must be above zero, not {minutes}.")
    model = options.pop("model")
    return name, options | fit_arguments(model)
