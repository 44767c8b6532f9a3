"""The text of a Stan program."""

import os
import re
from pathlib import Path

from snplateau.data.errors import SnplateauError

PROGRAMS = {path.name: path for path in Path(__file__).parents[1].rglob("*.stan")}
"""Our programs and their parts, by file name. Each lies in the folder of its family."""
_INCLUDE = re.compile(r"^[ \t]*#include[ \t]+[\"<]?([^\">\n]+?)[\">]?[ \t]*(?://.*)?$", re.MULTILINE)


def source(model: str, stan_file: str | os.PathLike[str] | None = None) -> str:
    """The model's program, or the user's, as one text: CmdStan's includes break on paths with spaces."""
    if stan_file is None and f"{model}.stan" not in PROGRAMS:
        raise SnplateauError(f"The model {model} has no Stan program: use the native engine.")
    return _with_includes(PROGRAMS[f"{model}.stan"] if stan_file is None else Path(stan_file), ())


def vectorised(code: str) -> str:
    """The same program in the form that is fast in stanli. A curve that has been edited stays as it is."""
    plain, fast = (_with_includes(PROGRAMS[name], ()) for name in ("curve.stan", "curve_vectorised.stan"))
    return code.replace(plain, fast)


def _with_includes(path: Path, parents: tuple[Path, ...]) -> str:
    if path.resolve() in parents:
        raise SnplateauError(f"The Stan program {path} includes itself.")
    try:
        text = path.read_text(encoding="utf-8-sig")
    except OSError as error:
        raise SnplateauError(
            f"Cannot read the Stan program {path}: {str(error.strerror).lower()}."
        ) from error
    except UnicodeDecodeError as error:
        raise SnplateauError(f"The Stan program {path} is not UTF-8 text.") from error

    def included(match: re.Match[str]) -> str:
        beside = path.parent / match[1]
        chosen = beside if beside.exists() else PROGRAMS.get(match[1], beside)
        return _with_includes(chosen, (*parents, path.resolve())).rstrip("\n")

    return _INCLUDE.sub(included, text)
