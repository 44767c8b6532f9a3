"""What one browser is looking at. It is all in the URL's query, and all of it is text."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from urllib.parse import urlencode

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.theme import THEMES
from snplateau.dashboard.library import Library
from snplateau.dashboard.plots.fits import labels, posteriors
from snplateau.data.errors import SnplateauError
from snplateau.model.io.fitfile import position_of
from snplateau.model.results.diagnostics import SN_RHAT, worst_rhat
from snplateau.model.results.population import reference_band

_MOST_CHOICES = 40


class Selection:
    """The fit, SN, band and view, the fit to ``compare`` with, and each view's own `choices`.

    ``notices`` say what the last request asked for that could not be had. ``save`` hands the browser a
    file, given its name and contents.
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
        self.view, self.theme = views[0], THEMES[0]
        self.notices: list[str] = []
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

    def query(self) -> str:
        """The query of a URL that restores this selection."""
        shared = {"fit": self.fit_name, "sn": self.sn, "band": self.band, "view": self.view}
        shared |= {"compare": self.compare, "theme": "" if self.theme == THEMES[0] else self.theme}
        return urlencode({key: value for key, value in (shared | self.choices).items() if value}, safe=":")

    def ask(self, /, **query: str) -> None:
        """Change what is named. An empty value restores the default.

        ``step`` moves by so many SNe and ``band_step`` by bands. ``reset`` forgets the view's choices.
        """
        self.notices = []
        if (theme := query.pop("theme", self.theme)) in THEMES:
            self.theme = theme
        self._choose_view(query.pop("view", ""))
        self._choose_fits(query.pop("fit", ""), query.pop("compare", self.compare))
        self._choose_curve(*(query.pop(key, "") for key in ("sn", "band", "step", "band_step")))
        if query.pop("reset", ""):
            self.choices.clear()
        kept = [(key, value) for key, value in (self.choices | query).items() if value]
        self._choices[self.view] = dict(kept[-_MOST_CHOICES:])
        self._on_change()

    def restore(self, query: Mapping[str, str]) -> None:
        """Go back to an earlier URL. What it does not name is forgotten, and the theme stays."""
        self.ask(**{"reset": "1", "compare": "", **query, "theme": self.theme})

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
        sne, bands = (labels(fit, dim) for dim in ("sn", "band"))
        if sn and sn not in sne:
            matches = sne[sne.str.contains(sn.strip(), case=False, regex=False)]
            # Half a name will do, but a number such as 123 must not open 000123 or SIM-1234.
            sn = matches[0] if len(matches) == 1 and not sn.isdigit() else sn
        self.sn = self._known(fit, "sn", sn, self.sn) or best_observed(fit)
        self.band = self._known(fit, "band", band, self.band) or reference_band(fit)
        self.sn = sne[(sne.get_loc(self.sn) + _whole(step)) % len(sne)]
        self.band = bands[(bands.get_loc(self.band) + _whole(band_step)) % len(bands)]

    def _known(self, fit: xr.DataTree, dim: str, wanted: str, current: str) -> str:
        if wanted:
            try:
                position_of(fit, dim, wanted)
                return wanted
            except SnplateauError as error:
                self.notices.append(str(error))
        return current if current in labels(fit, dim) else ""


def best_observed(fit: xr.DataTree) -> str:
    """The SN to open on: of the best observed that converged, the one whose plateau pooling narrows most."""
    names, observed = labels(fit, "sn"), fit["observed_data"].variables
    detections = np.bincount(observed["sn_index"].values[observed["detected"].values], minlength=len(names))
    rhats = [worst_rhat(each.group("diagnostics").to_dataset()).values for each in posteriors(fit)]
    order = np.lexsort((-detections, np.max(rhats, axis=0) > SN_RHAT))
    candidates = order[: max(len(names) // 10, 3)]
    if "estimates_individual" not in fit.children:
        return str(names[candidates[0]])
    alone, pooled = (
        np.ptp(each.intervals("plateau", reference_band(fit)), axis=0) for each in posteriors(fit)
    )
    return str(names[candidates[np.argmax((alone - pooled)[candidates])]])


def _whole(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        return 0
