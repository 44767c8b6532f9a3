"""A whole fit from a run of the program in the appendix of Sanders, Betancourt & Soderberg (2015).

That program is the model `paper` under other names. Its data have no names for the SNe, no distances and no
fluxes, and its five bands are Pan-STARRS1's grizy.

The SNe are called `SN-1` and so on, by `SNid`; the five bands are taken for PS1's grizy; `fluxscale` must be
10⁷; and apparent magnitudes assume the distance of the redshift and no dust. The daily K-corrections are kept
at 16 phases, and a note says if that changes one by over 0.005 mag. A chain whose `mm` and `dm` do not follow
from the data is refused.
"""

import json
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from snplateau.data import seasons
from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import KCORRECTION_PHASES, LightCurves
from snplateau.data.physics.bands import known_bands
from snplateau.data.physics.luminosity import LUMINOSITY_SCALE, distance_modulus, ujy_per_lum
from snplateau.model.curves.model import Model, get_model
from snplateau.model.curves.observation import Rows
from snplateau.model.curves.sightline import for_model
from snplateau.model.piecewise.curve import PARAMETERS
from snplateau.model.sampling.settings import Report
from snplateau.model.stan import exchange, groups
from snplateau.model.stan.output import StanChain, check_distinct, kept_chains

BANDS = tuple(f"ps1::{letter}" for letter in "grizy")
TIMES = ("t1", "tp", "t2", "td")
RATES = ("alpha", "beta1", "beta2", "beta_dN", "beta_dC")
"""The rows of the program's arrays t_* and r_*."""
ROLES = {"hP": "{}_hP", "tau": "sig_{}_hP", "hF": "{}_hF", "sigF": "sig_{}_hF"}
ROLES |= {"z": "{}_hSNF", "lambda": "sig_{}_hSNF"}
"""The endings of our names, and the program's names for them."""
_DIMS = {
    "t": ("N_obs",), "fL": ("N_obs",), "dfL": ("N_obs",), "J": ("N_obs",), "SNid": ("N_obs",),
    "z": ("N_SN",), "t0_mean": ("N_SN",), "duringseason": ("N_SN",), "Kcor": ("N_SN", "N_filt", "Kcor_N"),
}  # fmt: skip
_SMALL_K = 0.005  # mag

Data = dict[str, np.ndarray]


def import_appendix(
    data_file: Path, paths: Sequence[Path], *, individual: bool = True, report: Report | None = None
) -> xr.DataTree:
    """A fit under `paper`, from the program's data as JSON and a CSV file for each chain."""
    data = _read_data(data_file)
    if not paths:
        raise SnplateauError(f"Name the CSV files of the chains after {data_file}.")
    during = data["duringseason"] == 1
    chains, notes = kept_chains([_AppendixChain(path, during).read() for path in dict.fromkeys(paths)])
    curves = _light_curves(data)
    model = get_model("paper", curves.constant["wavelength"].values)
    for chain in chains:
        _check_origin(chain, data, data_file, model)
    check_distinct(chains)
    found, nuts = groups.to_groups(chains, curves, model), exchange.nuts_of(chains)
    backend = exchange.backend_of(chains[0])
    notes = [
        *curves.notes,
        f"Sampled by NUTS in {backend}, with the program of the paper's appendix.",
        *notes,
    ]
    notes += groups.nuts_warnings(found["sample_stats"], nuts.max_depth)
    attrs: dict[str, Any] = {"stan_backend": backend, "stan_settings": json.dumps(vars(nuts)), "notes": notes}
    seed = chains[0].settings.get("seed", "")
    attrs["seed"] = int(seed) if seed.isdecimal() else 0
    curves = for_model(curves, model.sn_variables)
    return exchange.assemble_run(chains, curves, model, found, attrs, individual=individual, report=report)


def _read_data(path: Path) -> Data:
    try:
        given = json.loads(path.read_bytes())
    except OSError as error:
        raise SnplateauError(f"Cannot read {path}: {str(error.strerror).lower()}.") from error
    except (ValueError, RecursionError) as error:
        raise SnplateauError(
            f"{path} is neither a folder that export-stan wrote nor the data of the paper's program as JSON."
        ) from error

    def refusal(cause: str) -> SnplateauError:
        return SnplateauError(f"{path} is not the data of the paper's program: {cause}.")

    data = {}
    for name in ("N_obs", "N_SN", "N_filt", "Kcor_N", "fluxscale", *_DIMS):
        if not isinstance(given, dict) or name not in given:
            raise refusal(f"it has no {name}")
        try:
            data[name] = np.array(given[name], float)
        except (ValueError, TypeError, OverflowError):
            raise refusal(f"its {name} is not numbers") from None
        shape = tuple(data[dim].item() for dim in _DIMS.get(name, ()))
        if data[name].shape != shape or not data[name].size or not np.isfinite(data[name]).all():
            raise refusal(f"its {name} is not {' × '.join(_DIMS.get(name, ['one']))} finite numbers")
    wrong = {
        "N_filt is not 5, for grizy": data["N_filt"] != len(BANDS),
        f"fluxscale is not {LUMINOSITY_SCALE:g}, so the unit of fL is unknown": data["fluxscale"]
        != LUMINOSITY_SCALE,
        "J has a number that is not a band's": ~np.isin(data["J"], np.arange(len(BANDS)) + 1),
        "SNid has a number that is not an SN's": ~np.isin(data["SNid"], np.arange(len(data["z"])) + 1),
        "z has a redshift that is not positive": data["z"] <= 0,
        "dfL has an error that is not positive": data["dfL"] <= 0,
    }
    if causes := [cause for cause, found in wrong.items() if np.any(found)]:
        raise refusal(f"its {causes[0]}")
    return data | {name: data[name].astype(np.int32) - 1 for name in ("J", "SNid")}


def _light_curves(data: Data) -> LightCurves:
    """The program tabulates −K for every day. Every sampler here takes K at `KCORRECTION_PHASES`."""
    bands, n_sn = [known_bands()[name] for name in BANDS], len(data["z"])
    distmod, days = distance_modulus(data["z"]), np.arange(data["Kcor"].shape[-1])
    scale = ujy_per_lum(distmod, np.zeros(n_sn), bands)
    at_knots = np.apply_along_axis(lambda k: np.interp(KCORRECTION_PHASES, days, k), -1, -data["Kcor"])
    by_day = np.apply_along_axis(lambda k: np.interp(days, KCORRECTION_PHASES, k), -1, at_knots)
    names = [f"SN-{i + 1:0{len(str(n_sn))}d}" for i in range(n_sn)]
    constant = xr.Dataset(
        {
            "redshift": ("sn", data["z"]),
            "distmod": ("sn", distmod),
            "mwebv": ("sn", np.zeros(n_sn)),
            "type": ("sn", np.full(n_sn, "")),
            "reference_mjd": ("sn", data["t0_mean"]),
            "during_season": ("sn", data["duringseason"] == 1),
            "wavelength": ("band", [band.wavelength for band in bands]),
            "ujy_per_lum": (("sn", "band"), scale),
            "kcorrection": (("sn", "band", "phase"), at_knots),
        },
        {"sn": names, "band": list(BANDS), "phase": list(KCORRECTION_PHASES)},
        {"sed": "Kcor of the Stan data", "dust": 0, "simulated": 0},
    )
    order = np.lexsort((data["t"], data["J"], data["SNid"]))
    sn, band, mjd, lum, error = (data[name][order] for name in ("SNid", "J", "t", "fL", "dfL"))
    rows = {"sn_index": sn, "band_index": band, "mjd": mjd, "lum": lum, "lum_err": error}
    rows |= {"flux_ujy": lum * scale[sn, band], "flux_err_ujy": error * scale[sn, band]}
    rows |= {"is_limit": np.zeros(len(sn), bool), "detected": seasons.detected(lum, error)}
    notes = [
        "The Stan data have no names or fluxes. Each SN is named by its SNid, the bands are taken for grizy, "
        "and apparent magnitudes assume the distance of the redshift and no dust."
    ]
    if (lost := np.abs(by_day + data["Kcor"]).max()) > _SMALL_K:
        notes.append(
            f"Curves are drawn with K-corrections at {len(KCORRECTION_PHASES)} phases, which differ from the "
            f"daily ones that were sampled with by up to {lost:.3f} mag."
        )
    return LightCurves(xr.Dataset({name: ("obs", x) for name, x in rows.items()}), constant, tuple(notes))


class _AppendixChain(StanChain):
    """A chain of the appendix program that answers to the names of paper.stan."""

    def __init__(self, path: Path, during: np.ndarray) -> None:
        super().__init__(path)
        self.during = during

    def own_values(self, name: str, start: int, stop: int) -> np.ndarray:
        if name not in self._positions:
            raise SnplateauError(f"{self.path} is not the output of the paper's program: it has no {name}.")
        return super().values(name, start, stop)

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        statistics = {name: shape for name, shape in super().shapes.items() if name.endswith("__")}
        return statistics | {name: self.values(name, 0, 1).shape[1:] for name in self._translations}

    def values(self, name: str, start: int, stop: int) -> np.ndarray:
        if name.endswith("__"):
            return self.own_values(name, start, stop)
        return self._translations[name](lambda theirs: self.own_values(theirs, start, stop))

    @cached_property
    def _translations(self) -> dict[str, Callable[[Callable[[str], np.ndarray]], np.ndarray]]:
        """For each of our names, a function of what reads the program's variables over (draw, ...)."""

        def entry(theirs: str, row: Any = ...) -> Any:
            def translate(read: Callable[[str], np.ndarray]) -> np.ndarray:
                values = read(theirs)[:, row]
                if theirs.endswith("SNF"):  # Over bands, and within each over SNe.
                    return values.reshape(len(values), len(BANDS), -1).swapaxes(1, 2)
                return values

            return translate

        def by_season(pattern: str) -> Any:
            return lambda read: np.where(
                self.during, read(pattern.format("t0s")), read(pattern.format("t0l"))
            )

        found = {name: entry(name) for name in (*TIMES, "Mp", "Yb", "V", "V_hF")}
        found |= {name: lambda read, name=name: np.exp(read("l" + name.replace("_", ""))) for name in RATES}
        found |= {"V_hP": entry("V_h"), "delay": lambda read: -read("pt0")}
        found |= {"delay_z": by_season("{}_hSN"), "delay_lambda": by_season("sig_{}_hSN")}
        for stem, kind in (("t0s", "during"), ("t0l", "between")):
            found |= {f"delay_{kind}_hP": entry(f"{stem}_h"), f"delay_{kind}_tau": entry(f"sig_{stem}_h")}
        for role, pattern in ROLES.items():
            for letter, names in (("t", TIMES), ("r", RATES)):
                found |= {f"{name}_{role}": entry(pattern.format(letter), i) for i, name in enumerate(names)}
            found[f"Mp_{role}"] = entry(pattern.format("M").removesuffix("P"))
            if role not in ("hF", "sigF"):
                found[f"Yb_{role}"] = entry(pattern.format("Y").removesuffix("P"))
        return found


def _check_origin(chain: _AppendixChain, data: Data, data_file: Path, model: Model) -> None:
    """The program writes each point's curve, mm, and scatter, dm, which must follow from these data.

    Rounding moves a few points on the steep rise, so nine in ten suffice.
    """
    last = chain.n_rows - 1, chain.n_rows
    written = {name: chain.own_values(name, *last)[0] for name in ("mm", "dm")}
    draws = {name: chain.values(name, *last) for name in (*PARAMETERS, "delay")}
    if written["mm"].shape == data["t"].shape and draws["V"].shape[1:] == data["Kcor"].shape[:2]:
        days = np.arange(data["Kcor"].shape[-1])
        constant = {"redshift": data["z"], "kcorrection": -data["Kcor"], "phase": days}
        rows = Rows(constant, data["SNid"], data["J"], data["t"])
        expected = {
            "mm": model.observe(draws | {"t0": data["t0_mean"] - draws["delay"]}, rows)[0],
            "dm": np.hypot(data["dfL"], rows.of(draws["V"])[0]),
        }
        close = [np.isclose(written[n], expected[n], rtol=1e-3, atol=1e-3 * data["dfL"]) for n in written]
        if np.all(close, axis=0).mean() >= 0.9:
            return
    raise SnplateauError(f"{chain.path} was sampled on other data than {data_file}, or by an edited program.")
