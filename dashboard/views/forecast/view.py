"""Wires the forecast to the selection."""

from html import escape
from pathlib import Path

from snplateau.dashboard.jobs.background import BackgroundTask
from snplateau.dashboard.plots.forecast import (
    ForecastSummary,
    coming_nights,
    forecast_curves,
    forecast_table,
    sharpening,
)
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.views.base import CardsView
from snplateau.dashboard.views.forecast.history import History
from snplateau.dashboard.views.forecast.subject import Subject
from snplateau.dashboard.views.forms import paragraphs
from snplateau.data.dates import calendar_date
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.classes.wording import DOUBTFUL, percent
from snplateau.model.registry import SHIPPED_POPULATIONS
from snplateau.model.results.contents import has_model
from snplateau.model.results.population import has_population

_RED = 6241.0  # Å
_INVITATION = "<h2>Forecast a supernova</h2>" + paragraphs(
    [
        "When will the plateau end, and how bright will the supernova be next week? Give its photometry, and "
        "its redshift if you have one. It is fitted in about a second, under a population learned from other "
        "supernovae."
    ]
)
_COMPILING = "The first forecast on a machine also compiles the sampler, which takes up to half a minute."
_DAYS = "Days count from the first detection. At its end the slider hides nothing."
_READ = (
    '<details><summary style="color:var(--hierarchical)">What was read and assumed ▾</summary>'
    '<div style="display:grid;gap:6px;margin-top:6px">{}</div></details>'
)
_TWICE = "A population that was learned from this supernova has already seen its hidden data."
_COLUMNS = "/ minmax(0, 4fr) minmax(0, 3fr)"
_RESULTS = '"curves curves" minmax(340px, 3fr) "nights summary" 250px "nights sharpening" 260px'


class ForecastView(CardsView):
    name, title = "forecast", "One supernova"
    needs = ()
    of_one_sn = of_one_band = of_the_fit = False
    forms = ("upload", "answer")
    grid = f'"answer upload" max-content {_RESULTS} {_COLUMNS}'

    def __init__(self, selection: Selection) -> None:
        super().__init__(selection)
        self._subject, self._task = Subject(selection, self.controls), BackgroundTask()
        self._history: History | None = None
        self._shown: ForecastSummary | None = None

    def show(self) -> None:
        selection, subject = self.selection, self._subject
        if selection.library.read_only:
            raise SnplateauError("This server is read-only, and a forecast is a new fit.")
        origins = {"file": "A file", "name": "A name"} | ({"fit": "The fit"} if selection.sn else {})
        origin = self.controls.buttons("from", "Supernova from", origins)
        self.of_one_sn = self.of_one_band = origin == "fit"
        if origin == "file":
            with self.form["upload"].listing() as card:
                subject.from_file(card)
        elif origin == "name":
            subject.from_name()
        else:
            subject.from_fit()
        population = self._population()
        if subject.curves is None:
            self._history = self._shown = None
            answer = self._meanwhile(origin)
        else:
            answer = self._forecast(subject.curves, selection.band if self.of_one_sn else "", population)
        with self.form["answer"].listing() as card:
            card.html(f'<section data-card="answer">{answer}</section>')
            if answer == _INVITATION and selection.sn:
                card.link("try", f"Try it on {selection.sn}", {"from": "fit", "day": "30"})
        self._lay_out(origin == "file")

    def dropped(self, n_files: int) -> None:
        self._subject.file_box.dropped(n_files)

    def _meanwhile(self, origin: str) -> str:
        subject = self._subject
        for key in ("in", "others", "day"):  # A link's choices wait for the photometry.
            self.location.text(key)
        if subject.problem:
            return "<h2>No forecast yet</h2>" + paragraphs([subject.problem], "warning")
        if origin == "name":
            return subject.name_box.status() or "<h2>Reading…</h2>"
        return (
            "<h2>Reading…</h2>" if subject.file_box.arriving or subject.file_box.upload.files else _INVITATION
        )

    def _forecast(self, curves: LightCurves, band: str, population: str | Path) -> str:
        """Add the controls, draw what is ready, and return the answer."""
        controls, bands = self.controls, curves.constant["wavelength"].to_series()
        band = band or controls.menu(
            "in", "Band", {name: name for name in bands.index}, (bands - _RED).abs().idxmin()
        )
        others = len(bands) > 1 and controls.switch("others", "Show the other bands", True)
        history = self._history
        if history is None or history.curves is not curves or history.population != population:
            history, self._shown = History(curves, population, self._task, self.selection.refresh), None
            self._history = history
        day = round(
            controls.slider("day", "Hide the data after day", (0, history.last_day, 1), history.last_day)
        )
        history.want(day)
        made = history.made.get(day)
        if isinstance(made, str):
            self._shown = None
            return "<h2>No forecast</h2>" + paragraphs([made], "warning")
        if (shown := made or self._shown) is None:
            return "<h2>Fitting…</h2>" + paragraphs([_COMPILING])
        self._shown = shown
        may_have_taught = self.selection.location.choices.get("from") == "fit" and (
            population not in SHIPPED_POPULATIONS or not shown.simulated
        )
        caveats = [_TWICE] * (may_have_taught and day < history.last_day)
        caveats += [note for note in shown.notes if note not in curves.notes]
        controls.html(paragraphs([_DAYS, *caveats]))
        controls.html(_READ.format(paragraphs(curves.notes)) if curves.notes else "")
        self._draw(history, shown, band, others)
        return _headline(shown, band, stale=made is None)

    def _population(self) -> str | Path:
        selection, options = (
            self.selection,
            {name: f"{name} (built in)" for name in SHIPPED_POPULATIONS},
        )
        if (fit := selection.fit_if_any()) is not None and has_model(fit) and has_population(fit):
            options["fit"] = f"That of {selection.fit_name}"
        chosen = self.controls.menu("population", "Population", options)
        return selection.library.path(selection.fit_name) if chosen == "fit" else chosen

    def _draw(self, history: History, shown: ForecastSummary, band: str, others: bool) -> None:
        self.draw("curves", forecast_curves, shown, band, other_bands=others)
        self.draw("summary", forecast_table, shown, band)
        self.draw("nights", coming_nights, shown)
        self.draw("sharpening", sharpening, frozenset({*history.summaries(), shown}), shown, band)

    def _lay_out(self, uploading: bool) -> None:
        top = f'"answer {"upload" if uploading else "answer"}" max-content'
        self.arrange(f"{top} {_RESULTS if self._shown else ''} {_COLUMNS if self._shown else '/ 1fr 1fr'}")


def _headline(summary: ForecastSummary, band: str, *, stale: bool) -> str:
    """The three numbers that an observer wants, each with its 90% interval, and whether it is a II at all."""
    estimates = summary.estimates.sel(band=band, quantile=[0.05, 0.5, 0.95])
    end, t0, plateau = (estimates[name].values for name in ("plateau_end", "t0", "plateau"))
    left = round(end[1] - summary.until)
    when = f"ends in {left} d" if left >= 0 else f"ended {-left} d ago"
    places = 1 if t0[2] - t0[0] > 0.5 else 2
    figures = {
        f"As of {calendar_date(summary.until)}, the plateau in {band} {when}": (
            f"{calendar_date(end[1])}, MJD {end[1]:.0f}",
            f"{calendar_date(end[0])} to {calendar_date(end[2])}",
        ),
        "Duration, rest frame": (f"{plateau[1]:.0f} d", f"{plateau[0]:.0f} to {plateau[2]:.0f} d"),
        "Explosion": (f"MJD {t0[1]:.{places}f}", f"{t0[0]:.{places}f} to {t0[2]:.{places}f}"),
    }
    cells = "".join(
        f'<div><p class="note">{escape(label)}</p><b style="font-size:19px">{value}</b>'
        f'<p class="note">90%: {interval}</p></div>'
        for label, (value, interval) in figures.items()
    )
    rival = max((name for name in summary.chances if name != "II"), key=summary.chances.__getitem__)
    red = ";color:var(--warning)" * (summary.chances["II"] < DOUBTFUL)
    chance = (
        f'<div data-figure="chance"><p class="note">Chance of a II</p><b style="font-size:19px{red}">'
        f"{percent(summary.chances['II'])}</b>"
        f'<p class="note">{rival}: {percent(summary.chances[rival])}</p></div>'
    )
    cells = chance + cells if red else cells + chance
    style = f"display:flex;flex-wrap:wrap;gap:4px 20px;opacity:{0.45 if stale else 1}"
    warning = paragraphs([summary.warning] if summary.warning else [], "warning")
    return f'<div style="{style}" data-stale="{str(stale).lower()}">{cells}</div>{warning}'
