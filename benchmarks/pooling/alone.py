"""How much the individual fits owe to their prior: each part of it is loosened in turn.

python benchmarks/pooling/alone.py DATA/ps1 [--every 2] [--sn PS1-10zu]

Under the smooth curve it fits the survey, and gives percentiles over SNe of what a change does to t_PT. Under
the paper's curve it fits one SN, and gives its plateau in r.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from snplateau.data import Survey, read_survey
from snplateau.data.lightcurves import LightCurves
from snplateau.data.prepare import prepare
from snplateau.model import fit
from snplateau.model.curves.model import Model, get_model
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.fitting.refitting import Prepared
from snplateau.model.piecewise.families import Family
from snplateau.model.piecewise.model import Effect

RED = "ps1::r"


def quantiles(curves: LightCurves, model: Model, name: str, effort: str, seed: int = 0) -> np.ndarray:
    """The 16th, 50th and 84th percentiles in r, over (3, sn)."""
    recipe = Recipe(model=model, population_for_few=None, seed=seed)
    result = fit(Prepared(light_curves=curves, by=recipe), effort=effort)
    return result["estimates"][name].sel(quantile=[0.16, 0.5, 0.84], band=RED).values


def varied(model: Any, names: tuple[str, ...], change: Callable[[Any], Any]) -> Model:
    """The smooth model, with each variation of the named terms changed."""
    terms = (
        replace(term, variations=tuple(map(change, term.variations))) if term.name in names else term
        for term in model.terms
    )
    return replace(model, terms=tuple(terms))


def with_freer_spectrum(model: Any) -> Model:
    features = tuple(replace(each, spread=2 * each.spread) for each in model.spectrum.features)
    terms = (replace(term, features=features) if term is model.spectrum else term for term in model.terms)
    return replace(model, terms=tuple(terms))


def smooth_curve(survey: Survey, every: int) -> None:
    curves = prepare(survey)
    curves = curves.take(np.arange(0, curves.constant.sizes["sn"], every))
    model = get_model("smooth").individual()
    assert model is not None

    def doubled(each: Any) -> Any:
        return replace(each, spread=2 * each.spread, width=2 * each.width)

    changes = {
        "Another seed": model,
        "t_PT's centre 80 d, not 100": varied(
            model, ("plateau",), lambda v: replace(v, centre=80.0) if v.name == "t_pt" else v
        ),
        "t_PT's width doubled": varied(model, ("plateau",), lambda v: doubled(v) if v.name == "t_pt" else v),
        "The other nine widths doubled": varied(
            model, ("plateau",), lambda v: v if v.name == "t_pt" else doubled(v)
        ),
        "The rise's widths doubled": varied(model, ("rise",), doubled),
        "The bands' freedom doubled": with_freer_spectrum(varied(model, ("bands", "tail"), doubled)),
    }
    low, median, high = quantiles(curves, model, "t_pt", "quick")
    print(f"{len(median)} SNe, at the 10th, 50th and 90th percentile.")
    print("| Change | t_PT moves by, d | Its interval grows by |\n|---|---|---|")
    for label, changed in changes.items():
        new_low, new_median, new_high = quantiles(curves, changed, "t_pt", "quick", seed=1)
        moved, grown = (
            np.percentile(x, [10, 50, 90]) for x in (new_median - median, (new_high - new_low) / (high - low))
        )
        print(f"| {label} | {moved.round(1)} | {grown.round(2)} |", flush=True)


def papers_curve(survey: Survey) -> None:
    model: Any = get_model("individual")

    def with_effects(change: Callable[[Effect], list[Effect]]) -> Model:
        return replace(model, effect_table=tuple(x for each in model.effect_table for x in change(each)))

    shared = with_effects(  # Each band's prior stays 0.3 wide, but most of that is common to all.
        lambda e: (
            [replace(e, width=0.1), Effect("t2", "sn", Family.NORMAL, 0.0, 0.283)]
            if e.parameter == "t2"
            else [e]
        )
    )
    later = with_effects(lambda e: [replace(e, base=np.log(100))] if e.during_season is False else [e])
    no_z = replace(survey, photometry=survey.photometry[survey.photometry["band"] != "ps1::z"])
    only_r = replace(survey, photometry=survey.photometry[survey.photometry["band"] == RED])
    cases = {
        "As it is": (prepare(survey), model),
        "The bands share one prior of t2": (prepare(survey), shared),
        "A delay of 100 d between seasons, not 30": (prepare(survey), later),
        "No z band": (prepare(no_z), model),
        "No K-correction": (prepare(survey, kcorrect=False), model),
        "No z band, and that delay": (prepare(no_z), later),
        "No K-correction, and that delay": (prepare(survey, kcorrect=False), later),
        "r alone": (prepare(only_r), model),
    }
    print("| Change | Plateau in r, d |\n|---|---|")
    for label, (curves, changed) in cases.items():
        low, median, high = quantiles(curves, changed, "plateau", "standard")[:, 0]
        print(f"| {label} | {median:.0f} +{high - median:.0f} −{median - low:.0f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("survey")
    parser.add_argument("--every", type=int, default=1, help="Use every so many SNe.")
    parser.add_argument("--sn", default="PS1-10zu")
    given = parser.parse_args()
    survey = read_survey(given.survey)
    papers_curve(survey.select(sn=given.sn))
    smooth_curve(survey, given.every)


if __name__ == "__main__":
    main()
