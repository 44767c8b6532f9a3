"""What the reader made of each column and each line of a header, as `snplateau inspect` shows it."""

from typing import NamedTuple

from snplateau.data.wording import count

UNUSED = "unused"
MOST_PLANS = 8
"""As many as are shown."""


class Use(NamedTuple):
    """``role`` is one that ``--column`` takes, or `UNUSED`, and ``evidence`` says why."""

    name: str
    role: str
    evidence: str


class FilePlan(NamedTuple):
    """The plan of ``n_files`` files that are alike, of which ``file`` is the first."""

    format: str
    columns: tuple[Use, ...]
    header: tuple[Use, ...]
    file: str = ""
    n_files: int = 0

    @property
    def title(self) -> str:
        others = f" and {count(self.n_files - 1, 'other file')}" * (self.n_files > 1)
        return f"{self.file}{others}, read as {self.format}"

    def told_and_unknown(self) -> tuple[list[Use], list[str]]:
        """The uses that have some evidence, and the names of the rest, which are unused for want of any."""
        uses = [*self.columns, *(use._replace(name=f"{use.name} (header)") for use in self.header)]
        return [use for use in uses if use.evidence], [
            use.name or "(no name)" for use in uses if not use.evidence
        ]
