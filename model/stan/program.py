"""The text of a Stan program, and the data that it reads."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves
from snplateau.model.observation.noise import background_unit, likelihood_points, noise_unit

PROGRAMS = Path(__file__).parent / "programs"
_INCLUDE = re.compile(r"^[ \t]*#include[ \t]+[\"<]?([^\">\n]+?)[\">]?[ \t]*(?://.*)?$", re.MULTILINE)


def source(model: str, stan_file: str | os.PathLike[str] | None = None) -> str:
    """The model's program, or the user's, as one text: CmdStan's includes break on paths with spaces."""
    return _with_includes(PROGRAMS / f"{model}.stan" if stan_file is None else Path(stan_file), ())


def vectorised(code: str) -> str:
    """The same program in the form that is fast in stanli. A curve that has been edited stays as it is."""
    plain, fast = (_with_includes(PROGRAMS / name, ()) for name in ("curve.stan", "curve_vectorised.stan"))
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
        beside, ours = path.parent / match[1], PROGRAMS / match[1]
        chosen = ours if ours.exists() and not beside.exists() else beside
        return _with_includes(chosen, (*parents, path.resolve())).rstrip("\n")

    return _INCLUDE.sub(included, text)


def stan_data(curves: LightCurves) -> dict[str, Any]:
    """The data block of programs/data.stan."""
    observed, constant = curves.observed, curves.constant
    shape = constant.sizes["sn"], constant.sizes["band"]
    sn, limit = observed["sn_index"].values.astype(int), observed["is_limit"].values.astype(bool)
    curve = sn * shape[1] + observed["band_index"].values
    order = np.lexsort((limit, curve))
    n_points, n_measured = (np.bincount(c, minlength=np.prod(shape)) for c in (curve, curve[~limit]))
    redshift = constant["redshift"].values
    day = (observed["mjd"].values - constant["reference_mjd"].values[sn]) / (1 + redshift[sn])
    lum, lum_err = likelihood_points(curves)
    return {
        "S": shape[0],
        "B": shape[1],
        "N": len(order),
        "first": (np.cumsum(n_points) - n_points + 1).reshape(shape),
        "n_points": n_points.reshape(shape),
        "n_measured": n_measured.reshape(shape),
        "day": day[order],
        "lum": lum[order].astype(float),
        "lum_err": lum_err[order].astype(float),
        "redshift": redshift,
        "during": constant["during_season"].values.astype(float),
        "wavelength": constant["wavelength"].values,
        "unit": noise_unit(curves).astype(float),
        "Yb_unit": background_unit(curves).astype(float),
        "knots": constant["phase"].values.astype(float),
        "kcorrection": constant["kcorrection"].transpose("sn", "band", "phase").values.astype(float),
    }
