"""How the kernels are compiled, and where the machine code is kept."""

import hashlib
import inspect
import logging
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numba
import platformdirs

_njit: Any = numba.njit  # Its annotations leave out the options below.

# No kernel allocates, so reference counting is switched off; it would cost more than the arithmetic.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_CACHES = Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("snplateau")) / "kernels"
_ROOM_BYTES = 2**22  # More than a sampler's machine code takes.
_OUR_IMPORT = re.compile(r"^from (snplateau[\w.]+) import (\w+)", re.MULTILINE)


@cache
def cache_folder(kernels: Path) -> Path:
    """Where the machine code of this folder of kernels is kept, under a fingerprint of its source.

    Numba notices a change in a kernel's own file only, not in the files of what it calls or in the constants
    that it takes from them. Each sampler has its own fingerprint, so editing one does not recompile another.
    """
    sources = b"".join(path.read_bytes() for path in sorted(sources_of(kernels)))
    return _CACHES / hashlib.sha256(sources).hexdigest()[:16]


def sources_of(kernels: Path) -> set[Path]:
    """The folder's files and those of ours that they import, followed through any folder of kernels."""
    found = set(kernels.glob("*.py"))
    waiting = list(found)
    while waiting:
        for module, first_name in _OUR_IMPORT.findall(waiting.pop().read_text("utf-8")):
            spec = find_spec(module)
            if spec is not None and spec.submodule_search_locations is not None:
                spec = find_spec(f"{module}.{first_name}") or spec
            if spec is not None and spec.origin and (path := Path(spec.origin)) not in found:
                found.add(path)
                if path.parent.name in ("kernels", "simd"):
                    waiting.append(path)
    return found


def inlined(function: Callable[..., Any]) -> Any:
    """A few vector instructions, for use inside kernels."""
    return _njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def merged(function: Callable[..., Any]) -> Any:
    """A part of one kernel. Compiling it apart would compile all that it calls once more."""
    return _njit(inline="always", **_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """A function that only other kernels call."""
    return _njit(no_cpython_wrapper=True, **_OPTIONS)(function)


@cache
def _has_room(folder: Path) -> bool:
    """Numba raises if it cannot save a kernel, and would rather put it in the package than do without."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(_ROOM_BYTES))
    except OSError as error:
        logging.getLogger(__name__).warning(
            f"Cannot keep the compiled sampler in {_CACHES} ({str(error.strerror).lower()}), "
            "so every fit compiles it again: set NUMBA_CACHE_DIR to a folder with room."
        )
        return False
    return True


def entry(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls. It releases the GIL, and is cached if the user's cache is writable."""
    folder = cache_folder(Path(inspect.getfile(function)).parent)
    config: Any = numba.config
    users_choice, config.CACHE_DIR = config.CACHE_DIR, str(folder)
    try:
        return _njit(nogil=True, cache=_has_room(folder), **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = users_choice


def is_cached(kernels: Path) -> bool:
    """Whether an earlier run left machine code for this folder of kernels."""
    return any(cache_folder(kernels).rglob("*.nbc"))
