"""One supernova's spectrum at a phase, and its luminosity, temperature and radius through time."""

from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr

from snplateau.dashboard.charts.chart import Area, Axis, Chart, Frame, Layer, Lines, Points, framing, segments
from snplateau.dashboard.charts.theme import band_styles
from snplateau.dashboard.plots.caveats import doubts_of_curve, sentences
from snplateau.dashboard.plots.fits import band_names, labels, own_posterior, per_fit
from snplateau.dashboard.plots.photometry import percentiles
from snplateau.dashboard.plots.registry import named
from snplateau.data.errors import SnplateauError
from snplateau.data.physics.luminosity import LIGHT_SPEED
from snplateau.model.curves.observation import Rows
from snplateau.model.results.bolometry import ERG_PER_HZ, bolometric
from snplateau.model.results.physics.explosions import LEAST_TAIL_POINTS
from snplateau.model.results.physics_summary import whose_tail
from snplateau.model.results.spectra import SupernovaSpectra

PHASES = (1.0, 400.0)
_UNIT = 1e42  # erg/s
_TICKS = {float(x): f"{x:,}" for x in (2000, 3000, 5000, 7000, 10000, 15000, 22000)}
_DECADES = 3.0
_LEAST_INSIDE = 0.3
"""A band is not drawn once less than this share of its light comes from between its half-power points."""
_MEASURED = 0.25
"""With less than this share of the light observed, a curve is drawn as the population's."""


@per_fit
def _spectra(fit: xr.DataTree, sn: str) -> SupernovaSpectra:
    return SupernovaSpectra(fit, sn, max_draws=200)


@named("spectrum")
def spectrum(fit: xr.DataTree, sn: str, phase: float = 50.0) -> Chart:
    """λ L_λ in the rest frame and free of dust, so many rest-frame days after the explosion."""
    if not (isinstance(phase, Real) and PHASES[0] <= phase <= PHASES[1]):
        raise SnplateauError(f"The phase is from {PHASES[0]:g} to {PHASES[1]:g} days, not {phase!r}.")
    spectra, posterior = _spectra(fit, sn), own_posterior(fit)
    grid, (low, high), when = spectra.grid, spectra.spectral.covers, np.array([float(phase)])
    light = spectra.own(spectra.date_of(when))[:, 0]
    levels = np.maximum(percentiles(light * (ERG_PER_HZ * LIGHT_SPEED / _UNIT / grid)), 1e-12)
    inside, seen = (low <= grid) & (grid <= high), spectra.observed(when)[0]
    x, shown, role = grid[inside], levels[:, inside], posterior.role
    points, leaking = _points(fit, spectra, float(phase), levels[2], light.mean(axis=0))
    layers: list[Layer] = [
        Area("2σ", x, shown[0], shown[4], colour=role, alpha=0.12, legend="2σ"),
        Area("1σ", x, shown[1], shown[3], colour=role, alpha=0.26, legend="1σ"),
        Lines("median", x, shown[2], 1.2, "dotted", colour=role, legend="no band near this day"),
        Lines("observed", x, np.where(seen[inside], shown[2], np.nan), 2, colour=role, legend="under a band"),
        *points,
    ]
    top = 2.0 * shown[3].max()
    y = Axis(
        "λ Lλ (10⁴² erg/s)", max(shown[1].min() / 1.5, top * 10**-_DECADES), top, log=True, name="luminosity"
    )
    return Chart(
        f"{sn} on day {phase:g}",
        [Frame(Axis("Rest-frame wavelength (Å)", low, high, True, _TICKS, "wavelength"), y, layers)],
        note=sentences(
            "It is free of dust. Broad bands give its shape, and its lines are those of a typical SN II.",
            "Each point is the nearest detection, placed by its ratio to the fitted curve." * bool(points),
            f"Not drawn, since its light is by now mostly a red leak: {', '.join(leaking)}." * bool(leaking),
        ),
        warning=doubts_of_curve(fit, [posterior], sn, None),
    )


def _points(
    fit: xr.DataTree, spectra: SupernovaSpectra, phase: float, median: np.ndarray, light: np.ndarray
) -> tuple[list[Layer], list[str]]:
    """Each band's detection that is nearest in time, and the bands that leak too much to have a place."""
    points, passbands, grid = spectra.points, spectra.spectral.passbands, spectra.grid
    near, apart = spectra.near(np.array([phase]))[0], np.abs(points["mjd"] - spectra.date_of(np.array(phase)))
    styles, layers, leaking = band_styles([each.wavelength for each in passbands]), list[Layer](), []
    for band in np.unique(points["band_index"][near]):
        name, (role, marker) = band_names(fit)[labels(fit, "band")[band]], styles[band]
        photons = passbands[band].on_grid(grid, spectra.redshift) * light
        if photons[spectra.spans[band]].sum() < _LEAST_INSIDE * photons.sum():
            leaking.append(name)
            continue
        i = np.where(near & (points["band_index"] == band), apart, np.inf).argmin()
        rows = Rows(spectra.constant, np.array([0]), np.array([band]), points["mjd"][[i]])
        background = np.median(spectra.model.noise.background(spectra.draws, rows))
        expected = np.median(spectra.model.observe(spectra.draws, rows)) - background
        if min(expected, points["lum"][i] - background) <= 0:
            continue
        scale = median[spectra.spans[band]].mean() / expected
        y, error = (points["lum"][i] - background) * scale, points["lum_err"][i] * scale
        first, last = grid[spectra.spans[band]][[0, -1]]
        x, tip = np.sqrt(first * last), f"{name}, MJD {points['mjd'][i]:.2f}"
        bars = [first, x], [y, max(y - error, y / 10)], [last, x], [y, y + error]
        layers += [
            segments(f"{name} width and error", *bars, colour=role, width=1.2),
            Points(name, x, y, marker, 9, tips=[tip], colour=role, legend=name),
        ]
    return layers, leaking


@per_fit
def _through_time(fit: xr.DataTree, sn: str) -> pd.DataFrame:
    return bolometric(fit, sn)


@named("bolometric")
def bolometric_curves(fit: xr.DataTree, sn: str) -> Chart:
    """The luminosity, a blackbody's temperature and radius, and the share of the light that was observed."""
    table, posterior = _through_time(fit, sn), own_posterior(fit)
    phase, share, role = table["phase"].to_numpy(), table["observed_share"].to_numpy(), posterior.role
    x = Axis("Rest-frame days since explosion", 0.0, float(phase[-1]), name="phase")
    panels = {
        "log_l": ("log L (erg/s)", 1.0),
        "temperature": ("T (1,000 K)", 1e3),
        "radius": ("R (10¹⁵ cm)", 1e15),
    }
    frames = []
    for row, (name, (label, unit)) in enumerate(panels.items()):
        median, low, high = (table[name + end].to_numpy() / unit for end in ("", "_lo", "_hi"))
        measured = np.where(share >= _MEASURED, median, np.nan)
        layers: list[Layer] = [
            Area(f"{name} 1σ", phase, np.fmin(low, median), high, colour=role, alpha=0.26, legend="1σ"),
            Lines(name, phase, median, 1.2, "dotted", colour=role, legend=f"under {_MEASURED:.0%} observed"),
            Lines(f"{name} observed", phase, measured, 2, colour=role, legend=f"{_MEASURED:.0%} or more"),
        ]
        frames.append(
            Frame(x, framing(label, [median, low[phase >= 10], high[phase >= 10]]), layers, row=row)
        )
    observed = Area("observed share", phase, 0 * share, 100 * share, colour="muted", alpha=0.45)
    frames.append(Frame(x, Axis("Observed (%)", 0.0, 100.0, ticks={0: "0", 50: "50"}), [observed], row=3))
    return Chart(
        f"The luminosity of {sn}",
        frames,
        heights=(4, 3, 3, 2.6),
        inches=(5.0, 6.0),
        table=table.copy,
        note="From 1,700 Å on. T and R are the nearest blackbody's, and mean little after the fall. "
        "Light that no band observed comes from the population.",
        warning=doubts_of_curve(fit, [posterior], sn, None),
        facts=_nickel(fit, sn),
    )


def _nickel(fit: xr.DataTree, sn: str) -> dict[str, str]:
    posterior, band = own_posterior(fit), labels(fit, "band")[0]
    ways = {"Nickel, from this luminosity": "ni_mass_bol", "From bolometric corrections": "ni_mass"}
    masses = {label: posterior.estimate(name, sn, band) for label, name in ways.items()}
    facts = {label: f"{mass} M☉" for label, mass in masses.items() if mass.known}
    if facts and posterior.number("tail_points", sn) < LEAST_TAIL_POINTS:
        facts["Tail"] = f"not seen: these are {whose_tail(fit)}"
    return facts
