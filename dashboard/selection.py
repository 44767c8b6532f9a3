"""What one browser is looking at: the fit, supernova and marks that its `Location` names."""

from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.library import Library
from snplateau.dashboard.location import LISTING, Location
from snplateau.dashboard.plots.fits import labels, own_posterior, per_fit, posteriors, sample_constants
from snplateau.dashboard.plots.gain import showcase
from snplateau.dashboard.plots.parameters import pooled_quantity
from snplateau.dashboard.plots.regions import read_region
from snplateau.dashboard.plots.sample import listed, properties
from snplateau.dashboard.reviews import Marks
from snplateau.data.errors import SnplateauError
from snplateau.data.review import Mark, is_disputed, together
from snplateau.model.results.contents import has_model, has_supernovae, position_of
from snplateau.model.results.diagnostics import SN_RHAT, worst_rhat
from snplateau.model.results.population import reference_band

TYPE_VIEWS = ("type", "types")
"""These alone can show an object that a `mixture` fit left out of its posterior."""


class Selection:
    """``tabs`` has the tab of each view. ``save`` hands the browser a file, given its name and contents.

    ``sn`` is always an SN of the fit's posterior, or blank if the file has none. In the table of types, the
    arrows follow the names ``by_type``. ``unsaved`` says, until it is mended, why an SN's mark was not saved.
    """

    def __init__(
        self,
        library: Library,
        tabs: Mapping[str, str],
        on_change: Callable[[], None] = lambda: None,
        save: Callable[[str, bytes | Path], None] = lambda name, contents: None,
    ) -> None:
        self.library, self.location, self.save = library, Location(tabs), save
        self.fit_names: list[str] = []
        self.sn = self.reviewer = ""
        self.exporters: list[Callable[[str], None]] = []  # By the numbers in the cards' Save menus.
        self.unsaved: dict[str, str] = {}
        self.by_type: pd.Index | None = None
        self._steps = 0
        self._on_change = on_change

    @property
    def fit(self) -> xr.DataTree:
        if not self.fit_name:
            raise SnplateauError("There is no fit on this server yet.")
        return self.library.get(self.fit_name)

    @property
    def fit_name(self) -> str:
        return self.location.fit

    @property
    def band(self) -> str:
        return self.location.band

    @property
    def shown(self) -> str:
        """The name of the object on the page. It differs from ``sn`` only in the `TYPE_VIEWS`."""
        return self.location.sn

    @property
    def notices(self) -> list[str]:
        """What the last request asked for that could not be had."""
        return self.location.notices

    def fit_if_any(self) -> xr.DataTree | None:
        """None if there is no fit, or it does not open. A page that needs it says why."""
        try:
            return self.fit
        except SnplateauError:
            return None

    def reachable(self) -> pd.Index:
        """The names that this page can show."""
        whole = self.location.view in TYPE_VIEWS
        return sample_constants(self.fit).indexes["sn"] if whole else labels(self.fit, "sn")

    def show_object(self, name: str) -> None:
        """Choose one of those that are `reachable`."""
        self.location.change(sn=name)
        self.sn = name if name in labels(self.fit, "sn") else self.sn

    def listed(self) -> pd.DataFrame:
        """The rows of the SNe that pass the filters, in order. Without any, they may have no columns."""
        at = self.location
        if at.view != "sample" and not (at.sort or at.search or at.region):
            rows = _names_alone(self.fit)  # An older file's draws need not be read just to step through it.
        else:
            rows = listed(self.fit, self.band, at.sort, at.search.strip(), at.region)
        if at.marked:
            marks = self.marks()
            rows = rows.loc[[_passes(at.marked, marks.get(name, {})) for name in rows.index.tolist()]]
        return rows

    def marks(self) -> Marks:
        """What the reviewers say of the survey's SNe. A review file that cannot be read gets a notice."""
        try:
            return review.marks() if (review := self.library.review(self.fit_name)) else {}
        except SnplateauError as error:
            self.notices.append(str(error))
            return {}

    def mark(self, fit: str, sn: str, by: str, **change: str) -> None:
        """Save a ``mark`` or a ``note``. This is no part of `ask`, so that no link can do it.

        The browser names the fit and SN that it showed, since the selection may have moved on.
        """
        try:
            if self.library.read_only or not (review := self.library.review(fit)):
                raise SnplateauError("This page is read-only.")
            if sn not in labels(self.library.get(fit), "sn"):
                raise SnplateauError("It is not in the fit of the plateaus, so it takes no mark.")
            review.change(sn, by, **change)
            self.unsaved.pop(sn, None)
        except SnplateauError as error:
            self.unsaved[sn] = f"Your review of {sn} was not saved. {error}"
        self.refresh()

    def ask(self, /, **query: str) -> None:
        """Change what is named. An empty value restores the default.

        ``step`` moves by so many SNe and ``band_step`` by bands, and ``first`` goes to the first listed SN.
        ``reset`` forgets the tab's choices.
        """
        location = self.location
        location.begin_request(query)
        location.change(view=query.pop("view", "") or location.view)
        if query.pop("reset", ""):
            location.choices.clear()
        self._choose_fits(query.pop("fit", ""), query.pop("compare", location.compare))
        sn, band, step, band_step, first = (
            query.pop(key, "") for key in ("sn", "band", "step", "band_step", "first")
        )
        location.change(**query)
        self._steps = 0
        if (fit := self.fit_if_any()) is not None and has_supernovae(fit):
            self._choose_curve(fit, sn, band, _whole(band_step))
            self._check_listing(fit)
            if first:
                self.show_object(next(iter(self.listed().index), self.sn))
            self._step(_whole(step))
        elif fit is not None:
            self.sn = ""
            location.change(sn="")
            self._choose_band(fit, band, _whole(band_step))
        self._on_change()

    def likely_next(self) -> str:
        """The SN of one more step, if the last request was a step. Only the first to ask is told."""
        steps, self._steps = self._steps, 0
        return self._neighbour(steps) if steps else ""

    def restore(self, query: Mapping[str, str]) -> None:
        """Go back to an earlier URL. What it does not name is forgotten, and the theme stays."""
        blank = dict.fromkeys(("compare", "tour", *LISTING), "")
        self.ask(**{"reset": "1", **blank, **query, "theme": self.location.theme})

    def refresh(self) -> None:
        """Draw the page again, with its notices, because some slow work is done."""
        self._on_change()

    def complain(self, sentence: str) -> None:
        """Say why something that the visitor tried did not happen."""
        self.notices[:] = [sentence]
        self._on_change()

    def _choose_fits(self, name: str, compare: str) -> None:
        names = self.fit_names = self.library.names()
        for wanted in dict.fromkeys((name or self.fit_name, compare)):
            if wanted and wanted not in names:
                self.notices.append(f"This server has no fit called {wanted!r}.")
        name = next((each for each in (name, self.fit_name, *names) if each in names), "")
        self.location.change(fit=name, compare=compare if compare in names and compare != name else "")

    def _choose_curve(self, fit: xr.DataTree, sn: str, band: str, band_steps: int) -> None:
        sne = self.reachable()
        if sn and sn not in sne:
            matches = sne[sne.str.contains(sn.strip(), case=False, regex=False)]
            # Half a name will do, but a number such as 123 must not open 000123 or SIM-1234.
            sn = matches[0] if len(matches) == 1 and not sn.isdigit() else sn
        self.sn = self._known(fit, "sn", "" if sn in sne else sn, self.sn) or opening_sn(fit)
        self.show_object(next(name for name in (sn, self.shown, self.sn) if name in sne))
        self._choose_band(fit, band, band_steps)

    def _choose_band(self, fit: xr.DataTree, band: str, band_steps: int) -> None:
        if not has_model(fit):
            self.location.change(band="")
            return
        band, bands = self._known(fit, "band", band, self.band) or reference_band(fit), labels(fit, "band")
        self.location.change(band=bands[(bands.get_loc(band) + band_steps) % len(bands)])

    def _check_listing(self, fit: xr.DataTree) -> None:
        at = self.location
        if at.sort and at.sort.removeprefix("-") not in ("sn", "type", *properties(fit, self.band)):
            at.refuse("sort", "the sample's table has no such column")
        bounded = set(read_region(at.region))
        if at.region and not (bounded and bounded <= set(properties(fit, self.band))):
            at.refuse("region", "it must give columns of the sample's table, as in plateau:80:100")

    def _step(self, steps: int) -> None:
        if steps and self.location.view == "types":
            names = self.reachable() if self.by_type is None or self.by_type.empty else self.by_type
            place = int(names.get_loc(self.shown)) + steps if self.shown in names else 0
            self.show_object(str(names[place % len(names)]))
        elif steps and (sn := self._neighbour(steps)):
            self.show_object(sn)
            self._steps = steps
        elif steps:
            self.notices.append("No supernova passes the filters of the sample's table.")

    def _neighbour(self, steps: int) -> str:
        """Among the listed SNe, from where this one stands in the order even if it is not listed."""
        names, sort = self.listed().index, self.location.sort
        if not len(names):
            return ""
        order = listed(self.fit, self.band, sort).index if sort else labels(self.fit, "sn")
        place = int(np.searchsorted(order.get_indexer(names), order.get_loc(self.sn)))
        if steps > 0 and self.sn not in names:
            place -= 1
        return names[(place + steps) % len(names)]

    def _known(self, fit: xr.DataTree, dim: str, wanted: str, current: str) -> str:
        if wanted:
            try:
                position_of(fit, dim, wanted)
                return wanted
            except SnplateauError as error:
                self.notices.append(str(error))
        return current if current in labels(fit, dim) else ""


def _passes(marked: str, said: Mapping[str, Mark]) -> bool:
    kept = {"none": ("",), "usable": ("", "good", "doubtful")}.get(marked, (marked,))
    return is_disputed(said.values()) if marked == "disputed" else together(said.values()).mark in kept


@per_fit
def _names_alone(fit: xr.DataTree) -> pd.DataFrame:
    return pd.DataFrame(index=labels(fit, "sn"))


def opening_sn(fit: xr.DataTree) -> str:
    """One for which pooling matters, if the fit can show that."""
    return best.sn if (best := showcase(fit)) else best_observed(fit)[0]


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
