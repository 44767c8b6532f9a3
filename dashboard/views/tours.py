"""Two tours, a step at a time: of what pooling does, and of the paper's figures."""

import contextlib
from collections.abc import Mapping
from html import escape
from typing import NamedTuple

from snplateau.dashboard.plots.fits import labels
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.markup import ask_button
from snplateau.data.errors import SnplateauError
from snplateau.model.results.contents import has_supernovae


class Step(NamedTuple):
    """``query`` opens its page, and ``text`` says what to see there."""

    title: str
    text: str
    query: Mapping[str, str]


POOLING = (
    Step(
        "One supernova, fitted twice",
        "Both fits see the same points. The left one knows only a wide prior. The right one has also "
        "learned from the other supernovae, which matters where the points run out.",
        {"view": "curves"},
    ),
    Step(
        "Every supernova",
        "Each row is a supernova. Pooling narrows the wide intervals and draws them towards the rest. "
        "It leaves the well measured ones alone.",
        {"view": "pooling", "parameter": "t_pt"},
    ),
    Step(
        "Is narrower also better?",
        "Only data that a fit never saw can tell. Here each night is left out in turn, and the button hides "
        "whole parts of the light curves.",
        {"view": "compare"},
    ),
    Step(
        "What the data taught",
        "The population's centre and spread are parameters too. Grey is what was assumed of them before any "
        "data, and blue is what the supernovae made of that.",
        {"view": "prior", "parameter": "t_pt"},
    ),
    Step(
        "The population itself",
        "Each faint line below is one draw of the hyperparameters: one population that could have made these "
        "supernovae. Ask it how many last longer than any that was seen.",
        {"view": "population", "parameter": "t_pt"},
    ),
    Step(
        "A real population",
        "This is snii, learned from real supernovae of Pan-STARRS1, ZTF and nearby galaxies. It fills "
        "the gaps when you fit only a few of your own.",
        {"view": "population", "parameter": "t_pt", "fit": "snii"},
    ),
)

PAPER = (
    Step("Figure 1", "The five phases of the paper's curve. The sliders change it.", {"view": "model"}),
    Step("Figure 2", "The graph of the hierarchy, a parameter at a time.", {"view": "model"}),
    Step(
        "Figures 3 and 4",
        "The trace of the log probability. The paper also shows Stan's step sizes. This fit used our own "
        "sampler, whose moves are shown in their place.",
        {"view": "sampler"},
    ),
    Step(
        "Figure 5",
        "The trace of one light curve's decline rate, which its data pin down.",
        {"view": "traces", "parameter": "beta2", "sn": "PS1-12cey", "band": "ps1::r"},
    ),
    Step(
        "Figure 6",
        "The top level of that rate. In the paper it mixed slowly, with an R̂ of 1.77.",
        {"view": "traces", "parameter": "beta2_hP"},
    ),
    Step(
        "Figure 7",
        "A light curve's deviation against its own scale. Such curvature makes the model hard to sample.",
        {"view": "joint", "x": "beta2_z", "y": "beta2_lambda", "sn": "PS1-12cey", "band": "ps1::r"},
    ),
    Step(
        "Figure 8",
        "The top level of the plateau's duration against a band's. They are nearly independent.",
        {"view": "joint", "x": "t2_hP", "y": "t2_hF", "y_band": "ps1::i"},
    ),
    Step(
        "Figure 9",
        "PS1-10zu exploded between seasons. The paper's fit alone gave a plateau of 110 +6 −25 d. Ours is "
        "narrower, since it dates the explosion by the z band's slow rise: pooling gains less here.",
        {"view": "curves", "sn": "PS1-10zu", "band": "ps1::r", "scale": "luminosity"},
    ),
    *(
        Step(f"Figure 10{letter}", text, {"view": "curves", "sn": sn, "band": band, "scale": "absolute"})
        for letter, sn, band, text in (
            ("a", "PS1-11azd", "ps1::g", "Seen only on the rise and the early plateau."),
            ("b", "PS1-12bku", "ps1::r", "Seen from the explosion to the tail, so its own data do most."),
            ("c", "PS1-11ai", "ps1::z", "The other z-band light curves give this one its shape."),
            (
                "d",
                "PS1-12wn",
                "ps1::y",
                "A band with hardly a detection, where the population does nearly all.",
            ),
        )
    ),
    Step(
        "Figure 11",
        "The plateau durations, and draws of their population by the paper's own recipe.",
        {"view": "population", "parameter": "plateau", "band": "ps1::r", "recipe": "paper"},
    ),
)

TOURS = {"pooling": POOLING, "paper": PAPER}


def start(tour: str, number: int = 1) -> dict[str, str]:
    """The query for a step, counted from 1."""
    return {"reset": "1", **TOURS[tour][number - 1].query, "tour": f"{tour}-{number}"}


def is_papers_fit(selection: Selection, name: str) -> bool:
    """Whether this is a fit of the paper's sample under its model."""
    with contextlib.suppress(SnplateauError):
        fit = selection.library.get(name)
        return fit.attrs.get("model") == "paper" and has_supernovae(fit) and "PS1-10zu" in labels(fit, "sn")
    return False


def tour_html(selection: Selection) -> str:
    """The strip above the page, while a tour is on."""
    location = selection.location
    if not location.tour:
        return ""
    tour, _, written = location.tour.partition("-")
    steps = [x for x in TOURS.get(tour, ()) if x.query.get("fit", selection.fit_name) in selection.fit_names]
    if written not in map(str, range(1, len(steps) + 1)) and location.tour != "paper-1":
        location.refuse("tour", "there is no such step")
        return ""
    number, end = int(written), ask_button("End the tour", {"tour": ""}, "plain")
    if tour == "paper" and not is_papers_fit(selection, selection.fit_name):
        return _strip("The paper's figures", "They start here once its sample has been fitted.", end)
    step = steps[number - 1]
    if location.view != step.query["view"]:
        return _strip(step.title, "", ask_button("Show it", start(tour, number), "next") + end)
    earlier = {"fit": selection.fit_names[0]} if "fit" in step.query else {}
    buttons = ask_button("Back", start(tour, number - 1) | earlier) if number > 1 else ""
    buttons += ask_button("Next", start(tour, number + 1), "next") if number < len(steps) else ""
    return _strip(f"{step.title} ({number} of {len(steps)})", step.text, buttons + end)


def _strip(title: str, text: str, buttons: str) -> str:
    words = f"<p><b>{escape(title)}.</b> {escape(text)}</p>"
    return f'<aside class="tour" aria-label="Tour" aria-live="polite">{words}{buttons}</aside>'
