"""What one browser is looking at. It is all in the URL's query, and all of it is text."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.theme import THEMES
from snplateau.dashboard.library import Library
from snplateau.dashboard.plots.fits import labels, own_posterior, per_fit, posteriors, sample_constants
from snplateau.dashboard.plots.parameters import pooled_quantity
from snplateau.dashboard.plots.sample import listed
from snplateau.data.errors import SnplateauError
from snplateau.data.review import Mark
from snplateau.model.results.contents import position_of
from snplateau.model.results.diagnostics import SN_RHAT, worst_rhat
from snplateau.model.results.population import reference_band

MARK_FILTERS = {
    "": ("any", ("", "good", "doubtful", "bad")),
    "none": ("not yet", ("",)),
    "good": ("good", ("good",)),
    "doubtful": ("doubtful", ("doubtful",)),
    "bad": ("bad", ("bad",)),
    "usable": ("not bad", ("", "good", "doubtful")),
}
"""The choices of ``marked``: what to call each, and the marks that it keeps."""
TYPES_VIEW = "types"
_LISTING = ("sort", "search", "marked", "region")
_MOST_CHOICES = 40


class Selection:
    """The fit, SN, band and view, the fit to ``compare`` with, and each view's own `choices`.

    ``notices`` say what the last request asked for that could not be had. ``save`` hands the browser a
    file, given its name and contents.

    The Types view alone can show an ``outsider``: an object that a `mixture` fit left out of its posterior.
    There the arrows follow the names ``by_type``, once the view has listed them.
    """

    def __init__(
        self,
        library: Library,
        views: Sequence[str],
        on_change: Callable[[], None] = lambda: None,
        save: Callable[[str, bytes | Path], None] = lambda name, contents: None,
    ) -> None:
        self.library, self.save, self._views = library, save, views
        self.fit_names: list[str] = []
        self.fit_name = self.sn = self.band = self.compare = ""
        self.outsider = ""
        self.by_type: pd.Index | None = None
        self.view, self.theme = views[0], THEMES[0]
        self.notices: list[str] = []
        self._steps = 0
        self._choices: defaultdict[str, dict[str, str]] = defaultdict(dict)
        self._on_change = on_change

    @property
    def fit(self) -> xr.DataTree:
        if not self.fit_name:
            raise SnplateauError("There is no fit on this server yet.")
        return self.library.get(self.fit_name)

    @property
    def choices(self) -> dict[str, str]:
        return self._choices[self.view]

    @property
    def shown(self) -> str:
        """The name of the object on the page."""
        return self.outsider or self.sn

    def reachable(self) -> pd.Index:
        """The names that this view can show."""
        return sample_constants(self.fit).indexes["sn"] if self.view == TYPES_VIEW else labels(self.fit, "sn")

    def show_object(self, name: str) -> None:
        """Choose one of those that are `reachable`."""
        self.sn, self.outsider = (name, "") if name in labels(self.fit, "sn") else (self.sn, name)

    def query(self) -> str:
        """The query of a URL that restores this selection."""
        shared = {"fit": self.fit_name, "sn": self.shown, "band": self.band, "view": self.view}
        shared |= {"compare": self.compare, "theme": "" if self.theme == THEMES[0] else self.theme}
        query = shared | self.listing | self.choices
        return urlencode({key: value for key, value in query.items() if value}, safe=":;,")

    @property
    def listing(self) -> dict[str, str]:
        """The sample view's sort and filters. The arrows follow them in every view."""
        return {key: self._choices["sample"].get(key, "") for key in _LISTING}

    def listed(self) -> pd.DataFrame:
        """The rows of the SNe that pass the filters, in order. Without any, they have no columns."""
        sort, search, marked, region = self.listing.values()
        if self.view != "sample" and not (sort or search or region):
            rows = _names_alone(self.fit)  # An older file's draws need not be read just to step through it.
        else:
            rows = listed(self.fit, self.band, sort, search.strip(), region)
        if marked and marked in MARK_FILTERS:
            marks, kept, unmarked = self.marks(), MARK_FILTERS[marked][1], Mark()
            rows = rows.loc[[marks.get(name, unmarked).mark in kept for name in rows.index.tolist()]]
        return rows

    def marks(self) -> Mapping[str, Mark]:
        """What the reviewers say of the fit's SNe. A review file that cannot be read gets a notice."""
        try:
            return review.marks() if (review := self.library.review(self.fit_name)) else {}
        except SnplateauError as error:
            self.notices += [] if str(error) in self.notices else [str(error)]
            return {}

    def mark(self, reviewer: str, **change: str) -> None:
        """Save the chosen SN's ``mark`` or ``note``. This is no part of `ask`, so that no link can do it."""
        try:
            if self.library.read_only or not self.sn or not (review := self.library.review(self.fit_name)):
                raise SnplateauError("This page is read-only, so it cannot mark a supernova.")
            if self.outsider:
                raise SnplateauError(
                    f"{self.outsider} is not in the fit of the plateaus, so it takes no mark."
                )
            review.change(self.sn, reviewer, **change)
        except SnplateauError as error:
            self.complain(str(error))
        else:
            self.ask()

    def ask(self, /, **query: str) -> None:
        """Change what is named. An empty value restores the default.

        ``step`` moves by so many SNe and ``band_step`` by bands, and ``first`` goes to the first listed SN.
        ``reset`` forgets the view's choices.
        """
        self.notices = []
        if (theme := query.pop("theme", self.theme)) in THEMES:
            self.theme = theme
        self._choose_view(query.pop("view", ""))
        self._choose_fits(query.pop("fit", ""), query.pop("compare", self.compare))
        if query.pop("reset", ""):
            self.choices.clear()
        to_the_top = query.pop("first", "")
        self._choices["sample"] |= {key: query.pop(key) for key in _LISTING if key in query}
        self._choose_curve(*(query.pop(key, "") for key in ("sn", "band", "step", "band_step")))
        if to_the_top and self.sn:
            with contextlib.suppress(SnplateauError):  # The view says what is wrong with the fit.
                self.sn = next(iter(self.listed().index), self.sn)
        kept = [(key, value) for key, value in (self.choices | query).items() if value]
        self._choices[self.view] = dict(kept[-_MOST_CHOICES:])
        self._on_change()

    def likely_next(self) -> str:
        """The SN of one more step, if the last request was a step. Only the first to ask is told."""
        steps, self._steps = self._steps, 0
        return self._neighbour(steps) if steps else ""

    def restore(self, query: Mapping[str, str]) -> None:
        """Go back to an earlier URL. What it does not name is forgotten, and the theme stays."""
        self.ask(**{"reset": "1", "compare": "", **dict.fromkeys(_LISTING, ""), **query, "theme": self.theme})

    def refresh(self) -> None:
        """Draw the page again, with its notices, because some slow work is done."""
        self._on_change()

    def complain(self, sentence: str) -> None:
        """Say why something that the visitor tried did not happen."""
        self.notices = [sentence]
        self._on_change()

    @contextlib.contextmanager
    def as_if_in(self, view: str) -> Iterator[None]:
        """For drawing a view other than the chosen one, whose notices nobody should see."""
        kept = self.view, self.notices
        self.view, self.notices = view, []
        try:
            yield
        finally:
            self.view, self.notices = kept

    def _choose_view(self, view: str) -> None:
        if view in self._views:
            self.view = view
        elif view:
            self.notices.append(f"There is no view called {view!r}: choose from {', '.join(self._views)}.")

    def _choose_fits(self, name: str, compare: str) -> None:
        names = self.fit_names = self.library.names()
        for wanted in dict.fromkeys((name or self.fit_name, compare)):
            if wanted and wanted not in names:
                self.notices.append(f"This server has no fit called {wanted!r}.")
        self.fit_name = next((each for each in (name, self.fit_name, *names) if each in names), "")
        self.compare = compare if compare in names and compare != self.fit_name else ""

    def _choose_curve(self, sn: str, band: str, step: str, band_step: str) -> None:
        try:
            fit = self.fit
        except SnplateauError:
            return  # The view says what is wrong with the fit.
        sne, bands = self.reachable(), labels(fit, "band")
        if sn and sn not in sne:
            matches = sne[sne.str.contains(sn.strip(), case=False, regex=False)]
            # Half a name will do, but a number such as 123 must not open 000123 or SIM-1234.
            sn = matches[0] if len(matches) == 1 and not sn.isdigit() else sn
        if self.view == TYPES_VIEW and _whole(step):
            sn, step = self._next_by_type(sn or self.shown, _whole(step)), ""
        if sn in sne:
            self.show_object(sn)
        if self.outsider not in sne or self.outsider in labels(fit, "sn"):
            self.outsider = ""
        self.sn = self._known(fit, "sn", "" if sn in sne else sn, self.sn) or best_observed(fit)[0]
        self.band = self._known(fit, "band", band, self.band) or reference_band(fit)
        if steps := _whole(step):
            self._step(steps)
        self._steps = steps
        self.band = bands[(bands.get_loc(self.band) + _whole(band_step)) % len(bands)]

    def _step(self, steps: int) -> None:
        if not (sn := self._neighbour(steps)):
            self.notices.append("No supernova passes the filters of the sample's table.")
        self.sn = sn or self.sn

    def _neighbour(self, steps: int) -> str:
        """Among the listed SNe, from where this one stands in the order even if it is not listed."""
        names, sort = self.listed().index, self.listing["sort"]
        if not len(names):
            return ""
        order = listed(self.fit, self.band, sort).index if sort else labels(self.fit, "sn")
        place = int(np.searchsorted(order.get_indexer(names), order.get_loc(self.sn)))
        if steps > 0 and self.sn not in names:
            place -= 1
        return names[(place + steps) % len(names)]

    def _next_by_type(self, name: str, steps: int) -> str:
        names = self.reachable() if self.by_type is None or self.by_type.empty else self.by_type
        return str(names[(int(names.get_loc(name)) + steps) % len(names) if name in names else 0])

    def _known(self, fit: xr.DataTree, dim: str, wanted: str, current: str) -> str:
        if wanted:
            try:
                position_of(fit, dim, wanted)
                return wanted
            except SnplateauError as error:
                self.notices.append(str(error))
        return current if current in labels(fit, dim) else ""


@per_fit
def _names_alone(fit: xr.DataTree) -> pd.DataFrame:
    return pd.DataFrame(index=labels(fit, "sn"))


@per_fit
def best_observed(fit: xr.DataTree) -> list[str]:
    """A few well observed SNe that converged and that the curve follows, from the best measured plateau."""
    names, observed, stored = labels(fit, "sn"), fit["observed_data"].variables, fit["estimates"].variables
    detections = np.bincount(observed["sn_index"].values[observed["detected"].values], minlength=len(names))
    rhats = [worst_rhat(each.group("diagnostics").to_dataset()).values for each in posteriors(fit)]
    chi2 = stored["chi2"].values.sum(axis=1) / stored["points"].values.sum(axis=1).clip(min=1)
    poor = chi2 > np.quantile(chi2, 2 / 3)
    order = np.lexsort((-detections, np.max(rhats, axis=0) > SN_RHAT, poor))
    candidates = order[: max(len(names) // 10, 3)]
    if (name := pooled_quantity(fit, "plateau")[0]) in stored:
        low, median, high = own_posterior(fit).intervals(name, reference_band(fit))[:, candidates]
        candidates = candidates[np.argsort((high - low) / np.abs(median), kind="stable")]
    return names[candidates].tolist()


def _whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        return 0
