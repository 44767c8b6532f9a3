"""Views that are drawn before they are asked for."""

import pytest

from snplateau.dashboard import prefetch
from snplateau.dashboard.library import Library
from snplateau.dashboard.plots import population
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.views import VIEWS, curves


@pytest.fixture
def page(monkeypatch):
    monkeypatch.setattr(prefetch.Prefetcher, "_quiet_from", 0.0)
    selection, views = Selection(Library(example=True), list(VIEWS)), {}
    selection.ask()
    return prefetch.Prefetcher(selection, views, lambda view: None), selection, views


def filled(views):
    return {(name, area) for name, view in views.items() for area, card in view.cards.items() if card.item}


def test_a_step_fills_at_most_one_card_and_leaves_the_selection_alone(page):
    drawer, selection, views = page
    selection.ask(view="joint", y_sn="nobody")
    selection.ask(view="curves", band="none")
    before, counts = (selection.query(), list(selection.notices)), [0]
    while drawer.step():
        counts.append(len(filled(views)))
        assert counts[-1] - counts[-2] <= 1
    assert len(views) == 7 and counts[-1] == sum(len(view.cards) for view in views.values())
    assert (selection.query(), selection.notices) == before


def test_a_card_that_fails_does_not_stop_the_others(page, monkeypatch):
    drawer, _, views = page
    monkeypatch.setattr(population, "distribution", lambda *_, **__: 1 / 0)
    while drawer.step():
        pass
    assert ("population", "distribution") not in filled(views)
    assert {("population", "centre"), ("model", "terms")} <= filled(views)


@pytest.mark.parametrize("reason", ["busy", "large", "no fit", "form"])
def test_nothing_is_drawn_ahead_when_it_would_be_in_the_way(page, monkeypatch, reason):
    drawer, selection, views = page
    if reason == "busy":
        monkeypatch.setattr(prefetch, "_QUIET_SECONDS", 3600)
        drawer.give_way()
    elif reason == "large":
        monkeypatch.setattr(prefetch, "_MOST_SNE", 5)
    elif reason == "no fit":
        selection.fit_name = ""
    else:
        selection.ask(view="fit")
    assert not drawer.step() and not views


def test_the_next_sn_is_computed_ahead_and_used_only_if_nothing_else_changed(page, monkeypatch):
    _, selection, _ = page
    computed, plot = [], curves.light_curves
    monkeypatch.setattr(curves, "light_curves", lambda *a, **k: computed.append(a[1]) or plot(*a, **k))
    view = VIEWS["curves"](selection)

    def step(**query):
        selection.ask(step="-1", **query)
        with view.controls.listing():
            view.show()
        view.prepare(selection.likely_next())
        return view.cards["curves"].item

    selection.ask(fit="example", sn="SIM-009")
    assert [step().title for _ in range(2)] == ["SIM-008 in r", "SIM-007 in r"]
    assert computed == ["SIM-008", "SIM-007", "SIM-006"] and not selection.likely_next()
    assert step(scale="apparent").frames[0].y.label == "Apparent magnitude"
