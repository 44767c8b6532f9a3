"""The top of the page: the tabs and their pages, the choice of fit, what the fit is, and the theme."""

import contextlib
import json
from html import escape

import xarray as xr

from snplateau.dashboard.gate import visitor
from snplateau.dashboard.plots.caveats import grounds
from snplateau.dashboard.plots.fits import per_fit, verdict_of
from snplateau.dashboard.report.leaving_out import shown_notes
from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import ask_button
from snplateau.dashboard.views import HELP, TAB_OF, TABS
from snplateau.dashboard.views.base import View
from snplateau.data.errors import SnplateauError
from snplateau.data.wording import count
from snplateau.model.curves.prior_changes import describe_changes, recorded_changes
from snplateau.model.results.contents import has_model, has_supernovae
from snplateau.model.results.diagnostics import on_divergences, worrying_divergences
from snplateau.model.results.summary import facts, stored_facts

_DOUBTED = 'Not converged<span class="wide">: use with care</span>'
_LOGO = '<svg viewBox="0 0 28 20" aria-hidden="true"><path d="M1 18h3L7 3l10 3 3 9 7 3"/></svg>'


def offered_pages(selection: Selection) -> dict[str, list[type[View]]]:
    """The tabs that have a page for the chosen file, and those pages."""
    fit = selection.fit_if_any()
    found = {
        tab: [page for page in pages if fit is None or not page.unmet_need(fit)]
        for tab, pages in TABS.items()
    }
    return {tab: pages for tab, pages in found.items() if pages}


def pages_html(selection: Selection) -> str:
    """The buttons for the pages of the chosen tab, if it has several."""
    view = selection.location.view
    pages = offered_pages(selection).get(TAB_OF[view], [])
    buttons = "".join(
        ask_button(page.title, {"view": page.name}, current=page.name == view) for page in pages
    )
    return f'<nav class="pages" aria-label="Pages">{buttons}</nav>' * (len(pages) > 1)


def list_header(controls: Controls, selection: Selection, *, describe_fit: bool) -> None:
    """Without ``describe_fit`` it gives no verdict, which would be taken for that of what the page shows."""
    chosen = TAB_OF[selection.location.view]
    tabs = {
        tab: ask_button(tab, {"view": pages[0].name}, current=tab == chosen, label="Help" * (tab == HELP))
        for tab, pages in offered_pages(selection).items()
    }
    to_help = tabs.pop(HELP)
    controls.html(f'<span class="brand">{_LOGO}<span>snplateau</span></span>', "fitted")
    controls.html(f'<nav class="tabs" aria-label="Tabs">{"".join(tabs.values())}</nav>', "navigation")
    if selection.fit_names:
        controls.menu("fit", "Fit", {name: name for name in selection.fit_names})
    list_verdict(controls, selection, describe_fit=describe_fit)
    other = "light" if selection.location.theme == "dark" else "dark"
    theme = ask_button("◐", {"theme": other}, label=f"{other.capitalize()} theme")
    controls.html(f'<nav class="tools">{to_help}{theme}</nav>{_logged_in(visitor())}', "fitted corner")


def list_verdict(controls: Controls, selection: Selection, *, describe_fit: bool) -> None:
    """The part of the header that a page keeps when it is shown by itself."""
    about = "<span></span>"
    with contextlib.suppress(SnplateauError):
        about = _about(selection.fit) if describe_fit else about
    controls.html(about, "fitted about")


def _logged_in(user: str) -> str:
    """The visitor's initial, which opens to give their name and a way out."""
    if not user:
        return ""
    said = escape(f"Logged in as {user}")
    return (
        f'<button class="user" popovertarget="user" aria-label="{said}" title="{said}">'
        f'{escape(user[0].upper())}</button><div id="user" class="popup" style="width:auto" popover>'
        f'{said}. <a href="logout">Log out</a></div>'
    )


@per_fit
def _about(fit: xr.DataTree) -> str:
    """Badges that say what the fit is, and the verdict, which opens to give its grounds."""
    judged, (summary, details) = verdict_of(fit, False), _described(fit)
    said = grounds(fit)
    if "diagnostics_individual" in fit.children:
        said.append(" ".join(["The individual fits.", *grounds(fit, individual=True)]))
    said += details
    popup = "".join(f"<p>{escape(str(sentence))}</p>" for sentence in said)
    popup += (
        '<button data-ask="view=traces" popovertarget="grounds" popovertargetaction="hide">'
        "See the worst parameters</button>"
    ) * ("diagnostics" in fit.children)
    word, kind = ("✓ Converged", "good") if judged.converged else (_DOUBTED, "bad")
    badge = '<span class="badge">Simulated</span>' if fit.attrs.get("simulated") else ""
    if diverged := worrying_divergences(fit):
        badge += f'<span class="badge" title="{on_divergences(fit)}">{count(diverged, "divergence")}</span>'
    if changed := describe_changes(recorded_changes(fit.attrs)):
        badge += f'<span class="badge" title="{escape(changed[0])}">Prior changed</span>'
    return (
        f'{badge}<span class="facts">{escape(summary)}</span>'
        f'<button class="verdict {kind}" popovertarget="grounds" title="{escape(judged.sentence)}">{word}'
        f'</button><div id="grounds" class="popup" popover>{popup}</div>'
    )


def _described(fit: xr.DataTree) -> tuple[str, list[str]]:
    """A few words on what the file holds, and sentences with the rest."""
    if not has_model(fit):
        sizes = fit["posterior"].sizes
        summary = f"{count(sizes['chain'], 'chain')} of {count(sizes['draw'], 'draw')}"
        origin = "This is another program's posterior, so it has no model or light curves here."
        return summary, [*filter(None, [on_divergences(fit)]), origin, *json.loads(fit.attrs["notes"])]
    if not has_supernovae(fit):
        about = stored_facts(fit)
        summary = "Stored population" + (f" of {count(about['n_sn'], 'SN')}" if about["n_sn"] else "")
        return f"{summary} · {about['model']} model", list(filter(None, [fit.attrs.get("credit")]))
    about = facts(fit)
    summary = f"{count(about['n_sn'], 'SN')} · {about['model']} model"
    summary += f", population {about['population']}" if "population" in about else ""
    made = ", ".join(f"{key} {about[key]}" for key in ("engine", "effort", "chains", "seed") if key in about)
    points = f"{count(about['n_points'], 'point')} in {', '.join(about['bands'])}"
    return summary, [f"{summary} · {points}; {made}.", *shown_notes(fit)]
