"""What surrounds every view: the header, notices, and the choice of SN and band."""

import contextlib
import json
from html import escape

import xarray as xr

from snplateau.dashboard.plots.fits import band_names, labels, per_fit
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import button, field, segmented, select
from snplateau.dashboard.views import VIEWS
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count, listing
from snplateau.model.results.diagnostics import Verdict, verdict
from snplateau.model.results.summary import facts

OFFER_TO_FIT = (
    '<p class="offer"><button class="primary" data-ask="view=fit">Fit a survey, or upload a fit</button></p>'
)
HINTS = '<p class="note hints">← → change supernova, b band.<br>Drag to zoom, double-click to undo.</p>'
_LOGO = '<svg viewBox="0 0 28 20" aria-hidden="true"><path d="M1 18h3L7 3l10 3 3 9 7 3"/></svg>'


def title(selection: Selection) -> str:
    return " · ".join(filter(None, (selection.sn, VIEWS[selection.view], "snplateau")))


def header(selection: Selection) -> str:
    tabs = "".join(
        button(text, {"view": view}, pressed=view == selection.view) for view, text in VIEWS.items()
    )
    parts = [f'<span class="brand">{_LOGO}<span>snplateau</span></span><nav>{tabs}</nav>']
    if selection.fit_names:
        parts += [
            select("fit", "Fit", {"": {name: name for name in selection.fit_names}}, selection.fit_name)
        ]
    with contextlib.suppress(SnplateauError):
        parts += [_about(selection.fit)]
    other = "light" if selection.theme == "dark" else "dark"
    return "".join(parts) + button("◐", {"theme": other}, title=f"Use the {other} theme")


def notices(selection: Selection) -> str:
    return "".join(f'<p class="warning" role="alert">{escape(notice)}</p>' for notice in selection.notices)


def sn_names(selection: Selection) -> str:
    try:
        return _names(selection.fit)
    except SnplateauError:
        return ""


@per_fit
def _names(fit: xr.DataTree) -> str:
    return "\n".join(labels(fit, "sn"))


def curve_chooser(selection: Selection) -> str:
    fit, sn = selection.fit, escape(selection.sn)
    names = labels(fit, "sn")
    suggesting = 'list="sne" aria-label="Supernova" autocomplete="off"'
    search = f'<input name="sn" value="{sn}" placeholder="{sn}" {suggesting}>'
    before = button("‹", {"step": "-1"}, title="Previous supernova (←)")
    after = button("›", {"step": "1"}, title="Next supernova (→)")
    place = f"Supernova {names.get_loc(selection.sn) + 1:,} of {len(names):,}"
    chooser = field(place, f'<div class="stepper">{before}{search}{after}</div>')
    return chooser + field("Band", segmented("band", band_names(fit), selection.band)) + "<hr>"


@per_fit
def _about(fit: xr.DataTree) -> str:
    """Badges that say what the fit is, and the verdict, which opens to give its grounds."""
    about, judged = facts(fit), verdict(fit)
    prior = f"{about['model']} prior" + (
        f", population {about['population']}" if "population" in about else ""
    )
    summary = f"{count(about['n_sn'], 'SN')} · {prior}"
    made = ", ".join(f"{key} {about[key]}" for key in ("engine", "effort", "chains", "seed") if key in about)
    grounds = _grounds("", judged)
    if "diagnostics_individual" in fit.children:
        grounds += _grounds("The individual fits. ", verdict(fit, individual=True))
    grounds += [f"{summary} · {count(about['n_points'], 'point')} in {', '.join(about['bands'])}; {made}."]
    grounds += json.loads(fit.attrs.get("notes", "[]"))
    popup = "".join(f"<p>{escape(str(sentence))}</p>" for sentence in grounds)
    popup += button("See the worst parameters", {"view": "traces"})
    word, kind = ("✓ Converged", "good") if judged.converged else ("Not converged: use with care", "bad")
    return (
        '<span class="badge">Simulated</span>' * about["simulated"]
        + f'<span class="facts">{escape(summary)}</span><details class="verdict {kind}">'
        + f'<summary title="{escape(judged.sentence)}">{word}</summary>'
        + f'<div class="popup">{popup}</div></details>'
    )


def _grounds(opening: str, judged: Verdict) -> list[str]:
    stuck = f" R-hat is above 1.05 in {listing(judged.unconverged_sne)}." * bool(judged.unconverged_sne)
    return [opening + judged.sentence + stuck]
