"""A radiative-transfer model, seen in Rubin's grizy at three redshifts with one signal to noise.

    python -m benchmarks.spectrum.simulated DATA/model_sed [--populations snii snii@1]

The model is m15mlt3 of Dessart et al. (2013), which taught no population. It starts on day 11, so the
explosion's date is given. Its dust is given too, as none.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
import scipy

from snplateau.data import Survey
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.luminosity import LIGHT_SPEED, distance_modulus
from snplateau.model import bolometric, fit, sn_table
from snplateau.model.results.contents import model_of

T0, RUBIN = 60000.0, tuple(f"lsst{letter}" for letter in "grizy")
WIDE = ("uvot::uvw2", "uvot::uvm2", "uvot::uvw1", "lsstu", *RUBIN, "2massj", "2massh", "2massks")
SEEN = {"z = 0.03": (0.03, RUBIN), "z = 0.3": (0.3, RUBIN), "z = 0.5": (0.5, RUBIN), "UV to K": (0.03, WIDE)}


def observed(folder: Path, seen: dict[str, tuple[float, tuple[str, ...]]], seed: int = 0) -> Survey:
    """Every 4 rest-frame days, with errors of 2% plus 0.2% of each band's peak."""
    spectra, rng, rows = pd.read_csv(folder / "dessart2013_m15mlt3.csv.gz"), np.random.default_rng(seed), []
    flux = spectra.pivot(index="phase", columns="wavelength", values="flux")
    wave, days = flux.columns.to_numpy(), np.arange(12.0, 300, 4)
    at_10_pc = flux.to_numpy() * wave**2 / LIGHT_SPEED * 1e29 * 100**2  # µJy, from 1 kpc
    for name, (redshift, bands) in seen.items():
        for band in bands:
            weights = np.interp(wave * (1 + redshift), *get_band(band).curve, 0, 0) * np.gradient(
                np.log(wave)
            )
            ujy = (
                (1 + redshift)
                * at_10_pc
                @ weights
                / weights.sum()
                * 10 ** (-0.4 * distance_modulus(redshift))
            )
            ujy = np.exp(scipy.interpolate.PchipInterpolator(flux.index, np.log(ujy))(days))
            error = np.hypot(0.02 * ujy, 0.002 * ujy.max())
            columns = {
                "mjd": T0 + days * (1 + redshift),
                "flux_ujy": rng.normal(ujy, error),
                "flux_err_ujy": error,
            }
            rows.append(pd.DataFrame({"sn": name, "band": band, **columns}))
    objects = pd.DataFrame({"redshift": [z for z, _ in seen.values()]}, pd.Index(list(seen), name="sn"))
    objects = objects.assign(mwebv=0.0, host_ebv=0.0, distmod=distance_modulus(objects["redshift"]))
    objects = objects.assign(explosion_after=T0 - 0.5, explosion_before=T0 + 0.5)
    return Survey(pd.concat(rows, ignore_index=True), objects)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--populations", nargs="+", default=["snii", "snii@1"])
    given = parser.parse_args()
    truth = pd.read_csv(given.folder / "dessart2013_m15mlt3_lbol.csv").to_numpy().T
    for population in given.populations:
        result = fit(observed(given.folder, SEEN), population=population)
        table = sn_table(result, "lsstr")[["t_pt", "m50", "s2", "ni_mass", "ni_mass_bol", "misfit"]]
        if model_of(result).spectral:
            curves = bolometric(result).query("15 <= phase <= 200")
            miss = (curves["log_l"] - np.interp(curves["phase"], *truth)).abs().groupby(curves["sn"])
            table = table.assign(log_l_median_miss=miss.median(), log_l_worst_miss=miss.max())
        print(population, table.round(3).to_string(), sep="\n")
        rubin = table.iloc[:3].assign(ni_mass=lambda x: np.log10(x["ni_mass"]))[
            ["t_pt", "m50", "s2", "ni_mass"]
        ]
        print(
            "The range over the redshifts, with nickel in dex:",
            (rubin.max() - rubin.min()).round(3).to_dict(),
        )


if __name__ == "__main__":
    main()
