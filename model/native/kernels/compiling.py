"""How the kernels are compiled, and where the machine code is kept."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs

_njit: Any = numba.njit  # Its annotations leave out the options below.

# No kernel allocates, so reference counting is switched off; it would cost more than the arithmetic.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def _fingerprint() -> str:
    """Numba notices a change in a kernel's own file only, not in the files of what it calls."""
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), here.parents[1] / "priors" / "families.py"]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]


FINGERPRINT = _fingerprint()
CACHE = (
    Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_path("snplateau"))
    / "kernels"
    / FINGERPRINT
)


def inlined(function: Callable[..., Any]) -> Any:
    """A few vector instructions, for use inside kernels."""
    return _njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """A function that only other kernels call."""
    return _njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def entry(function: Callable[..., Any]) -> Any:
    """A kernel that Python calls. It releases the GIL, and is cached if the user's cache is writable."""
    compiled = _njit(nogil=True, **_OPTIONS)(function)
    config: Any = numba.config
    users_choice, config.CACHE_DIR = config.CACHE_DIR, str(CACHE)
    try:
        CACHE.mkdir(parents=True, exist_ok=True)
        if os.access(CACHE, os.W_OK):
            compiled.enable_caching()
    except OSError:
        pass
    finally:
        config.CACHE_DIR = users_choice
    return compiled


def is_cached() -> bool:
    """Whether an earlier run left machine code."""
    return any(CACHE.rglob("*.nbc"))
