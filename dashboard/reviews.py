"""The marks on a survey's supernovae. A fit and its refits share the first fit's review file.

Each change adds a row at once, and each reviewer's last row on an SN holds, so several people can review
together, even through two servers on one machine. For the example, or a fit in a folder that cannot be
written, the file is in `reviews/` among the saved fits. If it cannot be read, the page says why, takes no
mark and refuses to fit again.

Marks follow a refit, whether it was made in the page or by `snplateau fit OLD.nc`. The first fit is sought
beside the refit and among the served fits. A mark on the refit goes into both their review files, so the
first fit's has them all. A refit that the page saves in another folder takes a copy along.
"""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path

from snplateau.data.errors import SnplateauError
from snplateau.data.review import Mark, add_mark, read_reviewers
from snplateau.model.fitting.refitting import earlier_files
from snplateau.model.io.netcdf import open_file

Marks = Mapping[str, Mapping[str, Mark]]
"""By SN, and then by reviewer."""
_SAME_DATE = 1e-3  # days


class Review:
    """The files are the only state: what another reviewer or an editor wrote is seen at the next request.

    New marks go to the fit's ``own`` file and to its ``survey``'s, which is that of its first ancestor that
    is still there. The ``others`` are only read.
    """

    def __init__(self, own: Path, survey: Path, others: Iterable[Path] = ()) -> None:
        self.own, self.survey = own, survey
        self._paths = [*({*others} - {own, survey}), *dict.fromkeys([own, survey])]
        self._version: object = None
        self._marks: dict[str, dict[str, Mark]] = {}

    def version(self) -> object:
        found = [path.stat() for path in self._paths if path.exists()]
        return [(status.st_mtime_ns, status.st_size) for status in found]

    def marks(self) -> Marks:
        """It is a new object only if a file has changed."""
        if (version := self.version()) != self._version:
            marks: dict[str, dict[str, Mark]] = {}
            for path in filter(Path.exists, self._paths):
                for sn, said in read_reviewers(path).items():
                    known = marks.setdefault(sn, {})
                    known |= {
                        who: new for who, new in said.items() if new.time >= known.get(who, Mark()).time
                    }
            self._marks, self._version = marks, version
        return self._marks

    def change(
        self, sn: str, reviewer: str, *, mark: str | None = None, note: str | None = None, was: str = ""
    ) -> None:
        """Change a reviewer's mark or note. ``was`` is the note that their screen showed.

        Any other note was written meanwhile under the same name, and is kept in front of the new one.
        """
        last = self.marks().get(sn, {}).get(reviewer, Mark())
        if note and last.note not in (was, "") and last.note not in note:
            note = f"{last.note} / {note}"
        new = last.mark if mark is None else mark, last.note if note is None else note
        if new != last[:2]:
            for path in dict.fromkeys([self.survey, self.own]):
                add_mark(path, sn, *new, reviewer)


def ancestors(fit: Path, served: Iterable[Path] = ()) -> list[Path]:
    """The files that a fit was made from, the latest first. They are sought beside it and among ``served``.

    A fit records only their names, so a file that now holds another survey is passed over. One that has gone
    is listed, since its marks may remain.
    """
    names, dates = _outline(fit)
    found = []
    for name in names:
        named = [path for path in (fit.with_name(name), *served) if path.name == name and path.is_file()]
        alike = [path for path in named if _share_supernovae(dates, _outline(path)[1])]
        found += alike[:1] if named else [fit.with_name(name)]
    return [path for path in found if path != fit]


def _outline(fit: Path) -> tuple[list[str], dict[str, float]]:
    """The names of the files that it was made from, and each SN's reference date. It reads no draws."""
    try:
        with open_file(fit) as file:
            names, dates = file["constant_data/sn"].asstr()[()], file["constant_data/reference_mjd"][()]
            return earlier_files(json.loads(file.attrs["notes"])), dict(zip(names, dates, strict=True))
    except (OSError, KeyError, ValueError, TypeError, SnplateauError):  # It is damaged, or not a whole fit.
        return [], {}


def _share_supernovae(dates: Mapping[str, float], others: Mapping[str, float]) -> bool:
    same = [abs(date - others[sn]) < _SAME_DATE for sn, date in dates.items() if sn in others]
    return 2 * sum(same) > len(same)
