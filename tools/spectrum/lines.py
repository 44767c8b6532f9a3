"""The spectral lines, which broad bands cannot teach."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from snplateau.model.curves.base import MAG_PER_EFOLD
from snplateau.model.curves.sightline import extinction_per_ebv
from snplateau.model.smooth.mangling import unmangled
from snplateau.model.smooth.model import SmoothModel
from snplateau.model.smooth.synthetic import LINEAR
from snplateau.model.smooth.terms.spectrum import Spectrum
from tools.spectrum.linear import Linear

PARAMETERS = ("m_plateau", "s2", "bend", "drop")
"""A line has a strength on day 50, a growth on the plateau, a weakness early on, and a change at the fall."""
RANGE = (3400.0, 10000.0)
TELLURIC = ((6850.0, 6940.0), (7570.0, 7710.0), (9300.0, 9600.0))
"""The air's bands B and A, and its water, in observed Å."""
_SCATTER, _PRIOR_WIDTH = 0.15, 0.5  # mag


class Observed(NamedTuple):
    """AB magnitudes on the model's grid, free of our dust, to within a constant. NaN where unseen."""

    sn: str
    mjd: float
    magnitude: np.ndarray


def read_spectra(folder: Path, spectrum: Spectrum) -> Iterator[Observed]:
    """Those whose colours agree with their SN's photometry."""
    index, objects = pd.read_csv(folder / "index.csv"), pd.read_csv(folder / "objects.csv", index_col="sn")
    rows, grid = pd.read_csv(folder / "spectra.csv.gz").groupby("spectrum"), spectrum.grid
    for each in index[index["good"] == 1].itertuples():
        wave, flux = rows.get_group(each.spectrum)[["wavelength", "flux"]].to_numpy(float).T
        redshift, mwebv = objects.loc[each.sn, ["redshift", "mwebv"]].fillna(0.0)
        flux = flux * wave**2 * np.exp(mwebv * extinction_per_ebv(wave) / MAG_PER_EFOLD)
        clear = ~np.any([(low < wave) & (wave < high) for low, high in TELLURIC], axis=0)
        place = np.rint(np.log(wave / (1 + redshift) / grid[0]) / spectrum.step).astype(int)
        mean = pd.Series(flux[clear]).groupby(place[clear]).mean().reindex(range(len(grid)))
        yield Observed(each.sn, each.mjd, -2.5 * np.log10(mean.where(mean > 0).to_numpy()))


def with_lines(
    spectrum: Spectrum, model: SmoothModel, sne: Sequence[Linear], spectra: Sequence[Observed]
) -> Spectrum:
    """By ridge regression at each wavelength, on what the spectra have beyond their SNe's own in ``model``.

    A parabola is first taken out of each, since the photometry knows the broad colours better. An SN with n
    spectra counts as √n of them, and a miss of more than `_SCATTER` counts for less (Huber's weights).
    """
    best, synthetic, grid = {each.name: each.best for each in sne}, model.synthetic, spectrum.grid
    inside = np.flatnonzero((RANGE[0] < grid) & (grid < RANGE[1]))
    spectra, columns = [each for each in spectra if each.sn in best], [LINEAR.index(x) for x in PARAMETERS]
    counts, misses, bases = pd.Series([each.sn for each in spectra]).value_counts(), [], []
    for each in spectra:
        own = best[each.sn]
        phase = (each.mjd - own["t0"]) / (1 + own["redshift"])
        expected = (
            -MAG_PER_EFOLD * unmangled(model, own, phase)[0, 0]
            + own["host_ebv"].item() * synthetic.extinction
        )
        miss, place = (each.magnitude - expected)[inside], np.log(grid[inside])
        seen = np.isfinite(miss)
        misses.append(miss - np.polynomial.Polynomial.fit(place[seen], miss[seen], 2)(place))
        bases.append(
            synthetic.basis_at(phase.item(), {x: own[x][0, 0, 0] for x in synthetic.shared})[columns]
        )
    before = np.array([synthetic.spectrum.lines_on_grid.get(x, 0 * grid)[inside] for x in PARAMETERS])
    basis, miss = np.array(bases), np.array(misses)
    weight = np.isfinite(miss) / np.sqrt([[counts[each.sn]] for each in spectra])
    weight *= _SCATTER / np.fmax(np.abs(miss), _SCATTER)
    normal = np.einsum("sw,si,sj->wij", weight, basis, basis) + (_SCATTER / _PRIOR_WIDTH) ** 2 * np.eye(
        len(columns)
    )
    pull = (weight * (np.nan_to_num(miss) + basis @ before)).T @ basis
    lines = np.linalg.solve(normal, pull[..., None])[..., 0].T
    lines *= np.minimum(np.minimum(inside - inside[0], inside[-1] - inside) / 8, 1)  # They fade at the ends.
    table = {name: tuple(values.round(3).tolist()) for name, values in zip(PARAMETERS, lines, strict=True)}
    return replace(spectrum, first_line=int(inside[0]), lines=table)
