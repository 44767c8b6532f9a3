"""Which Stan to run: CmdStan where one is installed, and stanli otherwise."""

import hashlib
import os
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from snplateau.data.errors import SnplateauError
from snplateau.data.writing import replacing
from snplateau.model.stan import worker
from snplateau.model.stan.processes import run_jobs, scratch
from snplateau.model.stan.program import vectorised

_LEAST_FOR_CMDSTANPY_1, _LEAST_FOR_CMDSTANPY_2 = (2, 35), (2, 37)
_EXE = ".exe" if os.name == "nt" else ""


@dataclass(frozen=True)
class Backend:
    """``home`` is CmdStan's folder, or None for stanli. ``note`` says why a CmdStan was passed over."""

    label: str
    home: Path | None = None
    note: str | None = None

    @property
    def compiled(self) -> bool:
        return self.home is not None


def find_backend(choice: str = "auto") -> Backend:
    """A ``CMDSTAN`` that leads nowhere is an error, never a silent change of backend."""
    in_process = f"stanli {version('stanli')}"
    if choice == "stanli":
        return Backend(in_process)
    driver = version("cmdstanpy")
    least = _LEAST_FOR_CMDSTANPY_1 if driver.startswith("1.") else _LEAST_FOR_CMDSTANPY_2
    home = _cmdstan_home()
    if home is None:
        if choice == "cmdstan":
            raise SnplateauError("No CmdStan is installed and built: run `snplateau install-cmdstan`.")
        return Backend(in_process)
    release = ".".join(map(str, _release(home)))
    if _release(home) >= least:
        return Backend(f"CmdStan {release} (cmdstanpy {driver})", home)
    too_old = (
        f"CmdStan {release} is too old: with cmdstanpy {driver} it must be {least[0]}.{least[1]} or later, "
        "which `snplateau install-cmdstan` installs."
    )
    if choice == "cmdstan":
        raise SnplateauError(too_old)
    return Backend(in_process, note=too_old)


def _cmdstan_home() -> Path | None:
    """The one that CMDSTAN names, or the newest built one in ~/.cmdstan. cmdstanpy goes by names alone."""
    if named := os.environ.get("CMDSTAN"):
        if not _release(Path(named)):
            raise SnplateauError(f"CMDSTAN is set to {named}, which is not a CmdStan installation.")
        return Path(named).resolve()
    homes = (Path.home() / ".cmdstan").glob("cmdstan*")
    built = [home for home in homes if _release(home) and (home / f"bin/stanc{_EXE}").exists()]
    # Of two copies of one release, cmdstan-2.37.0 is preferred to cmdstan-2.37.0-old.
    return max(sorted(built), key=_release).resolve() if built else None


def _release(home: Path) -> tuple[int, ...]:
    """The version that a CmdStan's makefile names; empty if the folder is no CmdStan."""
    try:
        makefile = (home / "makefile").read_text(errors="replace")
    except OSError:
        return ()
    found = re.search(r"CMDSTAN_VERSION := (\d+)\.(\d+)\.(\d+)", makefile)
    return tuple(map(int, found.groups())) if found else ()


def runnable(
    code: str, backend: Backend, folder: Path, *, threads: int = 1, tick: Callable[[], None]
) -> Path:
    """The program's file for stanli, or for CmdStan its executable, compiled once into the user's cache."""
    if backend.home is None:
        (folder / "program.stan").write_text(vectorised(code), encoding="utf-8")
        return folder / "program.stan"
    key = hashlib.sha256(f"{backend.home} {backend.label} {threads > 1} {code}".encode()).hexdigest()[:16]
    cached = user_cache_path("snplateau") / "stan" / f"{key}{_EXE}"
    if cached.exists():
        return cached
    with scratch(for_make=True) as build:
        (build / "program.stan").write_text(code, encoding="utf-8")
        job = partial(worker.compile_program, backend.home, build / "program.stan", threads > 1)
        failure = f"The CmdStan in {backend.home} could not compile the program"
        try:
            run_jobs([job], build, failure, tick)
        except SnplateauError as error:
            # A mistake in the program would stop the other backend too.
            if not re.match(f"{re.escape(failure)}: (?!(syntax|semantic) error)", str(error)):
                raise
            raise SnplateauError(f"{str(error)[:-1]}; --backend stanli needs no compiler.") from error
        built = Path(shutil.copy(build / f"program{_EXE}", folder))
    try:
        cached.parent.mkdir(parents=True, exist_ok=True)
        with replacing(cached) as copy:
            shutil.copy(built, copy)
    except (OSError, SnplateauError):  # A cache that cannot be written costs only time.
        return built
    return cached


def install_cmdstan(
    release: str | None = None, into: Path | None = None, cores: int = 1, say: Callable[[str], None] = print
) -> Path:
    """Downloads and builds CmdStan with cmdstanpy's installer, whose messages go to ``say``."""
    into = (into or Path.home() / ".cmdstan").resolve()
    said: list[str] = []
    with scratch() as folder:

        def relay() -> None:
            lines = (folder / "0.log").read_text(errors="replace").split("\n")[:-1]
            for line in lines[len(said) :]:
                if line.strip() and line not in said and not line.startswith("retry"):
                    say(line)
                said.append(line)

        failure = "CmdStan was not installed (`--engine stan` works without it, through stanli)"
        return run_jobs([partial(worker.install, release, into, cores)], folder, failure, relay)[0]
