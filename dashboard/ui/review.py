"""The review of one supernova. It is HTML, so that only the server's answer can make a mark look set."""

from html import escape
from urllib.parse import urlencode

from snplateau.dashboard.selection import Selection
from snplateau.dashboard.ui.controls import Controls
from snplateau.dashboard.ui.markup import paragraph
from snplateau.data.review import MARKS, Mark, is_disputed

_BUTTONS = {"": "–"} | {mark: mark.capitalize() for mark in MARKS}


def list_review(controls: Controls, selection: Selection, *, logged_in: bool) -> str:
    """Returns the subject, which the browser puts before each mark to say whose it is and what it is of."""
    said, read_only = selection.marks().get(selection.sn, {}), selection.library.read_only
    own = Mark() if read_only else said.get(selection.reviewer, Mark())
    others = [each for each in said.values() if each is not own and any(each[:2])]
    listed = "".join(map(_said_by_another, others))
    listed += paragraph("The reviewers disagree.", "warning") * is_disputed(said.values())
    if read_only:
        controls.html(f'<p class="label">Review</p>{listed}' * bool(listed))
        return ""
    buttons = "".join(
        f'<button data-mark="{mark}" aria-pressed="{str(mark == own.mark).lower()}" '
        f'title="{f"Mark it {mark}" if mark else "No mark"} (key {key})">{text}</button>'
        for key, (mark, text) in enumerate(_BUTTONS.items())
    )
    sn = escape(selection.sn)
    controls.html(f'<p class="label">Your review of {sn}</p><div class="marks">{buttons}</div>')
    # A passage by itself, so that the answer to a mark leaves the typing alone. It is new for each SN.
    note = f'name="note" aria-label="Note on {sn}" value="{escape(own.note)}"'
    controls.html(f'<input {note} placeholder="Note (key n)">')
    if not logged_in and (said or selection.reviewer):
        name = f'name="reviewer" aria-label="Your name" value="{escape(selection.reviewer)}"'
        listed += f'<input {name} placeholder="Your name, if others review too" maxlength="40">'
    controls.html(listed or "<span></span>", "others")
    return urlencode(
        {"fit": selection.fit_name, "sn": selection.sn, "by": selection.reviewer, "was": own.note}
    )


def _said_by_another(said: Mark) -> str:
    who, mark = escape(said.reviewer or "No name"), f'<b class="{said.mark}">{said.mark}</b>'
    return f'<p title="{escape(said.time)}">{who}: {mark} {escape(said.note)}</p>'
