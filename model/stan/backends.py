"""Which Stan to run: CmdStan where one is installed, and stanli otherwise."""

import hashlib
import os
import re
import shutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from snplateau.data.errors import SnplateauError
from snplateau.model.fitfile import replacing
from snplateau.model.stan.processes import run_jobs, scratch


@dataclass(frozen=True)
class Backend:
    """``home`` is CmdStan's folder, or None for stanli."""

    label: str
    home: Path | None = None

    @property
    def compiled(self) -> bool:
        return self.home is not None


def find_backend(choice: str = "auto") -> Backend:
    """A ``CMDSTAN`` that leads nowhere is an error, never a silent change of backend."""
    if choice != "stanli":
        import cmdstanpy

        try:
            home = Path(cmdstanpy.cmdstan_path())
        except ValueError as error:
            if named := os.environ.get("CMDSTAN"):
                raise SnplateauError(f"CMDSTAN is set to {named}, which is not a CmdStan installation.") from error
            if choice == "cmdstan":
                raise SnplateauError("No CmdStan is installed: run `snplateau install-cmdstan`.") from error
        else:
            found = re.search(r"CMDSTAN_VERSION := (\S+)", (home / "makefile").read_text(errors="replace"))
            return Backend(f"CmdStan {found[1] if found else '?'} (cmdstanpy {version('cmdstanpy')})", home)
    return Backend(f"stanli {version('stanli')}")


def runnable(code: str, backend: Backend, folder: Path, *, threads: int = 1, tick: Callable[[], None]) -> Path:
    """The program's file for stanli, or for CmdStan its executable, compiled once into the user's cache."""
    program = folder / "program.stan"
    program.write_text(code, encoding="utf-8")
    if not backend.compiled:
        return program
    key = hashlib.sha256(f"{backend.home} {backend.label} {threads > 1} {code}".encode()).hexdigest()[:16]
    built = program.with_suffix(".exe" if os.name == "nt" else "")
    cached = user_cache_path("snplateau") / "stan" / f"{key}{built.suffix}"
    if cached.exists():
        return cached
    job = {"action": "compile", "program": program, "threads": threads > 1}
    run_jobs([job], folder, f"The CmdStan in {backend.home} could not compile the program", tick)
    try:
        cached.parent.mkdir(parents=True, exist_ok=True)
        with replacing(cached) as partial:
            shutil.copy(built, partial)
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
            lines = (folder / "install-0.log").read_text(errors="replace").split("\n")[:-1]
            for line in lines[len(said) :]:
                if line.strip() and line not in said and not line.startswith("retry"):
                    say(line)
                said.append(line)

        job = {"action": "install", "version": release, "into": into, "cores": cores}
        failure = "CmdStan was not installed (`--engine stan` works without it, through stanli)"
        run_jobs([job], folder, failure, relay)
    return into / f"cmdstan-{release}" if release else max(into.glob("cmdstan-*"), key=os.path.getmtime)
