"""The top of the page: the tabs, the choice of fit, what the fit is, and the theme."""

import contextlib
from html import escape

import xarray as xr

from snplateau.dashboard.gate import visitor
from snplateau.dashboard.plots.caveats import grounds
from snplateau.dashboard.plots.fits import per_fit, verdict_of
from snplateau.dashboard.report.leaving_out import shown_notes
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.views import VIEWS
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count
from snplateau.model.curves.prior_changes import describe_changes
from snplateau.model.results.summary import facts

_DOUBTED = 'Not converged<span class="wide">: use with care</span>'
_LOGO = '<svg viewBox="0 0 28 20" aria-hidden="true"><path d="M1 18h3L7 3l10 3 3 9 7 3"/></svg>'


def list_header(controls: Controls, selection: Selection, *, describe_fit: bool) -> None:
    """Without ``describe_fit`` it gives no verdict, which would be taken for that of what the view shows."""
    controls.html(f'<span class="brand">{_LOGO}<span>snplateau</span></span>', "fitted")
    controls.buttons("view", "", {name: view.title for name, view in VIEWS.items()}, selection.view)
    if selection.fit_names:
        controls.menu("fit", "Fit", {name: name for name in selection.fit_names}, selection.fit_name)
    about = "<span></span>"
    with contextlib.suppress(SnplateauError):
        about = _about(selection.fit) if describe_fit else about
    controls.html(about, "fitted about")
    controls.link("theme", "◐", {"theme": "light" if selection.theme == "dark" else "dark"})
    if user := visitor():
        controls.html(_logged_in(user), "fitted")


def _logged_in(user: str) -> str:
    """The visitor's initial, which opens to give their name and a way out."""
    said = escape(f"Logged in as {user}")
    return (
        f'<button class="user" popovertarget="user" aria-label="{said}" title="{said}">'
        f'{escape(user[0].upper())}</button><div id="user" class="popup" style="width:auto" popover>'
        f'{said}. <a href="logout">Log out</a></div>'
    )


@per_fit
def _about(fit: xr.DataTree) -> str:
    """Badges that say what the fit is, and the verdict, which opens to give its grounds."""
    about, judged = facts(fit), verdict_of(fit, False)
    prior = f"{about['model']} model" + (
        f", population {about['population']}" if "population" in about else ""
    )
    summary = f"{count(about['n_sn'], 'SN')} · {prior}"
    made = ", ".join(f"{key} {about[key]}" for key in ("engine", "effort", "chains", "seed") if key in about)
    said = grounds(fit)
    if "diagnostics_individual" in fit.children:
        said.append(" ".join(["The individual fits.", *grounds(fit, individual=True)]))
    said += [f"{summary} · {count(about['n_points'], 'point')} in {', '.join(about['bands'])}; {made}."]
    said += shown_notes(fit)
    popup = "".join(f"<p>{escape(str(sentence))}</p>" for sentence in said)
    popup += (
        '<button data-ask="view=traces" popovertarget="grounds" popovertargetaction="hide">'
        "See the worst parameters</button>"
    )
    word, kind = ("✓ Converged", "good") if judged.converged else (_DOUBTED, "bad")
    badge = '<span class="badge">Simulated</span>' if about["simulated"] else ""
    if changed := describe_changes(about["prior_changes"]):
        badge += f'<span class="badge" title="{escape(changed[0])}">Prior changed</span>'
    return (
        f'{badge}<span class="facts">{escape(summary)}</span>'
        f'<button class="verdict {kind}" popovertarget="grounds" title="{escape(judged.sentence)}">{word}'
        f'</button><div id="grounds" class="popup" popover>{popup}</div>'
    )
