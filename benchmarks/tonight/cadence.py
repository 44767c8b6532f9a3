"""Simulations on real cadences: their errors and intervals, and the number found beside LightCurveLynx.

python -m benchmarks.tonight.cadence DATA/cadence [--n-sn 500] [--peer]

With --peer it needs lightcurvelynx, which observes spectra from `to_sncosmo` on the same visits, with its own
filter integrals, distances and noise. Those spectra are free of host dust, so ours are then too.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from snplateau.cli import wording
from snplateau.data.cadences import DEPTH_SIGMA, read_cadence
from snplateau.data.physics.bands import get_band
from snplateau.data.physics.luminosity import ujy_from_magnitude
from snplateau.model import fit, simulate, summarise

CADENCES = {"rubin_baseline_v3.0": (0.02, 0.4), "ztf": (0.005, 0.08)}


def intervals(path: Path, redshifts: tuple[float, float], n_sn: int) -> None:
    survey, visits = simulate(n_sn, cadence=path, redshifts=redshifts), read_cadence(path)[0]
    rows = survey.photometry
    stated = rows.merge(visits.drop_duplicates(["mjd", "band"], keep=False), on=["mjd", "band"])
    ratio = stated["flux_err_ujy"] * DEPTH_SIGMA / ujy_from_magnitude(stated["m5"])
    empty = rows[rows["mjd"] < rows["sn"].map(survey.truth["t0"].to_series())]
    print(f"{path.name}: 5σ is {ratio.min():.4f} to {ratio.max():.4f} of the depth.")
    print(f"Empty fluxes scatter by {(empty['flux_ujy'] / empty['flux_err_ujy']).std():.3f} errors.")
    print(*wording.recovery(summarise(fit(survey, population="snii"))["recovery"]), sep="\n", flush=True)


def found_by_both(path: Path, redshifts: tuple[float, float], n_sn: int) -> None:
    import xarray as xr
    from lightcurvelynx.astro_utils.passbands import Passband, PassbandGroup
    from lightcurvelynx.models.sncosmo_models import SncosmoWrapperModel
    from lightcurvelynx.noise_models.base_noise_models import FiveSigmaDepthNoiseModel
    from lightcurvelynx.obstable.obs_table import ObsTable
    from lightcurvelynx.simulate import simulate_lightcurves
    from lightcurvelynx.survey_info import SurveyInfo

    from snplateau.model import surveying, to_sncosmo
    from snplateau.model.io.populations import load_population

    visits, rng = read_cadence(path)[0], np.random.default_rng(0)
    bands = sorted(map(get_band, set(visits["band"])), key=lambda band: band.wavelength)
    names = [band.name for band in bands]
    stored = load_population("snii").in_bands(
        xr.DataArray([band.wavelength for band in bands], {"band": names})
    )
    hypers, coded = (
        stored.model.typical_population(stored.draws),
        visits.assign(band=pd.Categorical(visits["band"], names)),
    )
    sne = surveying.place(stored.model.draw_sne(hypers, np.ones(n_sn, bool), rng), coded, redshifts, rng)
    ours = surveying.observe(
        stored.model, hypers, sne.assign(host_ebv=0 * sne["host_ebv"]), coded, rng
    ).found.sum()

    columns = {"time": visits["mjd"], "ra": 5.0 * visits["field"], "dec": 0.0, "filter": visits["band"]}
    table = ObsTable(pd.DataFrame(columns | {"five_sigma_depth": visits["m5"]}), radius=1.0)
    passbands = PassbandGroup([Passband(np.column_stack(band.curve), "survey", band.name) for band in bands])
    survey, theirs = SurveyInfo(table, passbands=passbands, noise_model=FiveSigmaDepthNoiseModel()), 0
    for seed, (z, t0, field, distmod) in enumerate(
        zip(*(sne[x].values for x in ("redshift", "t0", "field", "distmod")), strict=True)
    ):
        source = SncosmoWrapperModel(
            to_sncosmo("snii", seed=seed),
            t0=t0,
            redshift=z,
            ra=5.0 * field,
            dec=0.0,
            amplitude=10 ** (-0.4 * distmod),
        )
        window = {"rest_time_window_offset": (0.0, surveying.LAST_PHASE), "progress_bar": False, "rng": rng}
        curve = simulate_lightcurves(source, 1, survey, **window)["lightcurve"].iloc[0]
        seen = (
            np.empty(0)
            if curve is None
            else np.sort(curve["mjd"][curve["flux"] >= DEPTH_SIGMA * curve["fluxerr"]])
        )
        theirs += len(seen) > 0 and 1 + np.sum(np.diff(seen) > 0.5) >= surveying.FOUND_NIGHTS
    print(f"{path.name}: of {n_sn} SNe, we find {ours} and LightCurveLynx {theirs}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--n-sn", type=int, default=500)
    parser.add_argument("--peer", action="store_true")
    given = parser.parse_args()
    for name, redshifts in CADENCES.items():
        (found_by_both if given.peer else intervals)(
            given.folder / f"{name}_visits.csv.gz", redshifts, given.n_sn
        )


if __name__ == "__main__":
    main()
