"""Which column and which fact of the header serves which role, settled before any value is converted."""

import re
from collections.abc import Iterable

import numpy as np

from snplateau.data.errors import NotPhotometry, SnplateauError
from snplateau.data.formats.reading import Context
from snplateau.data.formats.service import Service
from snplateau.data.plans import UNUSED, FilePlan, Use
from snplateau.data.tables import cells, dates
from snplateau.data.tables.headings import ALIASES, heading
from snplateau.data.tables.table import Column, Table
from snplateau.data.wording import quoted

_DATES = ("mjd", "jd", "time", "date")
_SETTLED_LATER = {*_DATES, "sn", "fluxerr", "magerr", "error"}
"""Roles for which a table often has several columns, of which their cells or the other roles choose one."""
_DISPENSABLE = ("ra", "dec")


class Plan:
    """A table on its way to a `Reading`. Called with a role, it gives that role's column, or None.

    Each step that reads a column says so with `use`, so that `summary` can report all the others as unused.
    ``marks`` has a truth value for each row, by what the flags say of it.
    """

    def __init__(self, table: Table, service: Service, context: Context) -> None:
        self.service, self.context = service, context
        self.table = service.prepare(table, context)
        self.marks: dict[str, np.ndarray] = {}
        self._as_written = table
        self._columns: dict[str, Column] = {}
        self._uses: dict[str, tuple[str, str]] = {}
        self._facts: dict[str, str] = {}
        self._preferred = {key: role for role, keys in service.prefer.items() for key in keys.split()}
        for column in (c for key in service.reads.split() for c in table.by_key.get(key, ())):
            self.use(column, "flag", f"by the rules for {service.name}")

    def __call__(self, role: str) -> Column | None:
        return self._columns.get(role)

    def given(self, role: str) -> Column | None:
        """The column that the user gave this role."""
        return self.table.given(role, self.context.vocabulary)

    def named(self, role: str) -> Column | None:
        """The column that the user, the service or its own name would give this role."""
        table, service = self.table, self.service
        if role in service.ignore:
            return self.given(role)
        column = table.role(role, self.context.vocabulary, service.prefer.get(role, "").split())
        if column and not self.given(role) and self._preferred.get(column.key, role) != role:
            return None
        # F is the flux to sncosmo and the filter to ATLAS.
        if role == "band" and column is None and len({"flux", "mag", "m", "f"} & set(table.by_key)) > 1:
            return table.find(["f"])
        return (
            None
            if role == "flux" and column and column.key == "f" and column is self.named("band")
            else column
        )

    def assign(self, role: str, column: Column, evidence: str = "") -> None:
        if self.given(role):
            evidence = "as you chose"
        elif not evidence and self._preferred.get(column.key) == role:
            evidence = f"by the rules for {self.service.name}"
        self._columns[role] = column
        self.use(column, role, evidence or "by its name")

    def explain(self, role: str, evidence: str) -> None:
        """Add to the evidence for a role's column."""
        if (column := self(role)) and evidence:
            self.use(column, role, f"{self._uses[column.name][1]}; {evidence}")

    def withdraw(self, role: str, reason: str) -> None:
        """Take a role away again, where its cells or another column show that it does not serve."""
        if column := self._columns.pop(role, None):
            self._uses[column.name] = UNUSED, reason

    def use(self, column: Column, role: str, evidence: str) -> None:
        self._uses[column.name] = role, evidence

    def is_used(self, column: Column) -> bool:
        return self._uses.get(column.name, (UNUSED,))[0] != UNUSED

    def stated(self, role: str, keys: Iterable[str] = (), pattern: str = r".+") -> str:
        """What the header says for this role, if that has the form of ``pattern``; otherwise a blank."""
        for key in keys or ALIASES[role]:
            if key in self.table.meta and (found := re.fullmatch(pattern, self.table.meta[key])):
                self.use_fact(key, role)
                return found[0]
        return ""

    def use_fact(self, key: str, role: str) -> None:
        self._facts[key] = role

    def keep(self, rows: np.ndarray) -> None:
        """Go on with only the rows of this mask."""
        if not rows.all():
            index = np.flatnonzero(rows)
            self.table = self.table.take(index)
            self._columns = {role: column.take(index) for role, column in self._columns.items()}
            self.marks = {kind: marked[index] for kind, marked in self.marks.items()}

    def summary(self) -> FilePlan:
        def unused(column: Column) -> tuple[str, str]:
            role = self.context.vocabulary.role(column.name)
            if role in self.service.ignore or column.key in self.service.not_names:
                return UNUSED, f"by the rules for {self.service.name}"
            return UNUSED, "another column serves instead" if role else ""

        table = self._as_written
        columns = (
            Use(cells.clean(c.name)[:60], *(self._uses.get(c.name) or unused(c))) for c in table.columns
        )
        roles = {name: self._facts.get(heading(name).key, UNUSED) for name in table.header}
        header = (
            Use(cells.clean(name)[:60], role, "by its name" * (role != UNUSED))
            for name, role in roles.items()
        )
        return FilePlan(self.service.name, tuple(columns), tuple(header))


def assign_roles(plan: Plan) -> str:
    """Give the columns the roles that their names suggest. Returns the role of the dates."""
    table, vocabulary = plan.table, plan.context.vocabulary
    roles = {
        "band",
        *vocabulary.given,
        *plan.service.prefer,
        *(vocabulary.role(c.name) for c in table.columns),
    }
    for role in (role for role in ALIASES if role in roles - _SETTLED_LATER):
        try:
            if column := plan.named(role):
                plan.assign(role, column)
        except SnplateauError:
            if role not in _DISPENSABLE:
                raise
    if plan.service.survey:
        plan.withdraw("survey", f"the bands are {plan.service.survey}'s")
    for column in table.candidates("survey", vocabulary) if plan("survey") else ():
        plan.use(column, "survey", "by its name")
    _tell_depths_from_flags(plan)
    time = dates.time_column(table, vocabulary)
    _check_roles(plan, timed=time is not None)
    assert time is not None
    column, role = time
    plan.assign("mjd", column, "as you chose" if plan.given(role) else "")
    if (
        role == "date"
        and (clock := plan.named("time"))
        and column not in table.columns
        and not plan.given(role)
    ):
        plan.use(clock, "mjd", f"the time of day of {quoted(column.name)}")
    return role


def _tell_depths_from_flags(plan: Plan) -> None:
    """A column called limit holds either."""
    if (column := plan("limit")) and "limit" not in plan.context.vocabulary.marking:
        texts = cells.labels(column).values
        if any(re.match(r"[<>≤≥]?=?\s*([1-3]\d(?!\d)|9[.,])", text) for text in texts):
            plan.withdraw("limit", "another column has the depths")
            if not plan("maglim") and "maglim" not in plan.service.ignore:
                plan.assign("maglim", column, "by its name, and since it holds magnitudes")


def _check_roles(plan: Plan, timed: bool) -> None:
    """Refuse a table that is not photometry."""
    table, has_brightness = plan.table, any(map(plan, ("flux", "mag", "maglim")))
    for present, what, options in (
        (timed, "date", "--column mjd=NAME picks one"),
        (has_brightness, "flux or magnitude", "--column flux=NAME or --column mag=NAME picks one"),
        (plan("band"), "band", "--column band=NAME picks one, or --band-of-file BAND gives the whole file's"),
    ):
        if present:
            continue
        roles = {plan.context.vocabulary.role(column.name) for column in table.columns}
        if not has_brightness and not timed and {"redshift", "sn"} <= roles:
            raise NotPhotometry(table.file, "is a table of objects, for --objects", ", and not photometry")
        advice = f": its columns are {table.column_names}, and {options}"
        error = NotPhotometry(table.file, f"has no column for the {what}", advice)
        # With all but one of the three, and errors too, it is photometry that needs mending.
        errors = roles & {"fluxerr", "magerr", "error"}
        raise SnplateauError(str(error)) if errors and has_brightness and (timed or plan("band")) else error
    if not len(table):
        raise NotPhotometry(table.file, "has no rows")
