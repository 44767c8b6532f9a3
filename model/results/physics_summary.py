"""What a fit says of its explosions and its hosts' dust, as numbers and in sentences."""

from typing import Any

import numpy as np
import xarray as xr

from snplateau.data.wording import count, listing
from snplateau.model.results.by_volume import normal_scores, normal_width
from snplateau.model.results.contents import model_of, population_group
from snplateau.model.results.inheritance import seen_too_late
from snplateau.model.results.physics import nickel, plateau
from snplateau.model.results.physics.explosions import LEAST_TAIL_POINTS
from snplateau.model.results.physics.sightline_errors import held_sightline
from snplateau.model.results.population import median_and_interval, nickel_band

PIVOT_M50 = -17.0
_TAUGHT = {0.9: "next to nothing", 0.6: "a little", 0.3: "something", 0.0: "much"}
"""By the least ratio of the posterior's width to the prior's."""


def no_nickel(fit: xr.DataTree) -> str:
    """Why the fit has no nickel masses, or nothing if it has."""
    if not model_of(fit).curve.gives("tail_start"):
        return "No nickel mass: this model's curve has no tail."
    if nickel_band(fit) is None:
        bands = listing(fit["constant_data"].indexes["band"], None)
        return (
            f"No nickel mass: the tail has a bolometric correction in V and from r to I, and not in {bands}."
        )
    return ""


def no_luminosity(fit: xr.DataTree) -> str:
    """Why the fit has no luminosities on day 50, or nothing if it has."""
    if plateau.colours_among(fit["constant_data"].variables["wavelength"].values):
        return ""
    colours = " or ".join(plateau.CORRECTIONS)
    return f"No bolometric luminosity, energy or ejected mass: the correction needs the colour {colours}."


def removes_dust(fit: xr.DataTree) -> bool:
    return "host_ebv" in model_of(fit).sn_variables


def dust_left_in(fit: xr.DataTree) -> np.ndarray:
    """Which SNe have results that are dimmed by their hosts' dust."""
    given = dust_given(fit)
    return (
        ~given
        if held_sightline(fit["constant_data"].variables)
        else np.full_like(given, not removes_dust(fit))
    )


def whose_tail(fit: xr.DataTree) -> str:
    """What speaks for an SN whose tail was not seen."""
    return "the population's" if model_of(fit).hypers else "the prior's"


def sn_notes(fit: xr.DataTree, estimates: xr.Dataset) -> list[str]:
    """For each SN, why its physical quantities are blank or are not to be taken at face value."""
    mass, energy = (estimates[name].sel(quantile=0.5).values for name in ("ni_mass", "energy_r500"))
    has_energy, everywhere = np.isfinite(energy), np.ones(len(mass), bool)
    has_both = np.isfinite(mass + estimates["log_l50"].sel(quantile=0.5).values)
    other_kind = estimates["p_plateau"].values < 0.5
    doubts = {
        no_nickel(fit): everywhere,
        no_luminosity(fit): everywhere,
        f"Tail not seen: the nickel mass is {whose_tail(fit)}.": np.isfinite(mass)
        & (estimates["tail_points"].values < LEAST_TAIL_POINTS),
        "Host dust is left in.": np.isfinite(mass) & dust_left_in(fit),
        "Seen too late to tell whether it had a plateau.": (late := seen_too_late(estimates)),
        "Probably no plateau, so energy and mass do not apply.": has_both & other_kind & ~late,
        f"No energy or mass: their relations need {plateau.LEAST_NICKEL} solar masses of nickel, and "
        f"ejecta near {plateau.EJECTA[0]:g} to {plateau.EJECTA[1]:g}.": has_both & ~has_energy & ~other_kind,
        f"Energy and mass are extrapolated below {plateau.LEAST_NICKEL} solar masses of nickel.": has_energy
        & (mass < plateau.LEAST_NICKEL),
    }
    return [" ".join(text for text, of in doubts.items() if text and of[i]) for i in range(len(mass))]


def on_nickel(fit: xr.DataTree, tail_points: np.ndarray) -> list[str]:
    """Sentences on how the nickel masses were had."""
    if reason := no_nickel(fit):
        return [reason]
    constant = fit["constant_data"].to_dataset()
    served, bands = nickel.corrections_for(constant["wavelength"].values), constant["band"].values
    seen = int(np.sum(tail_points >= LEAST_TAIL_POINTS))
    said = [f"The tail was seen for {seen:,} of {count(len(tail_points), 'SN')}."]
    if seen < len(tail_points):
        said[0] += f" Where it was not, the nickel mass is {whose_tail(fit)}."
    if unused := [band for position, band in enumerate(bands) if position not in served]:
        said.append(
            f"The tail has no bolometric correction in {listing(unused, None)}, so no nickel from there."
        )
    return said


def nickel_against_m50(mass: np.ndarray, m50: np.ndarray) -> dict[str, np.ndarray]:
    """For each sample of new SNe, the line log M_Ni = ``at_pivot`` + ``slope`` × (m50 − `PIVOT_M50`).

    ``scatter`` about it is in dex. It is the regression of the normal form, which heavy tails do not upset.
    """
    (x_scores, x), (y_scores, y) = normal_scores(m50), normal_scores(np.log10(mass))
    correlation = np.mean(x_scores * y_scores, axis=1)
    slope = correlation * normal_width(y) / normal_width(x)
    return {
        "slope": slope,
        "at_pivot": np.median(y, axis=1) + slope * (PIVOT_M50 - np.median(x, axis=1)),
        "scatter": normal_width(y) * np.sqrt(1 - correlation**2),
    }


def dust_prior(fit: xr.DataTree) -> tuple[float, float] | None:
    """The median of the prior of the hosts' mean E(B−V), and its width in ln, if the fit learns that mean."""
    dust = model_of(fit).hyperpriors().get("host_ebv_mean")
    return (
        (dust.centre, dust.width / dust.centre) if dust and "host_ebv_mean" in population_group(fit) else None
    )


def dust_given(fit: xr.DataTree) -> np.ndarray:
    """Which SNe came with a ``host_ebv``."""
    constant = fit["constant_data"].to_dataset()
    return (
        np.isfinite(constant["host_ebv"].values)
        if "host_ebv" in constant
        else np.zeros(constant.sizes["sn"], bool)
    )


def host_dust(fit: xr.DataTree) -> dict[str, Any]:
    """How many SNe had theirs given, the others' ``mean`` E(B−V) beside its ``prior``, and a ``sentence``."""
    given = dust_given(fit)
    found: dict[str, Any] = {"removed": not dust_left_in(fit).any(), "n_given": int(given.sum())}
    found |= dict.fromkeys(("mean", "prior", "width_ratio"))
    known = f"Host dust was given for {given.sum():,} of {count(len(given), 'SN')}."
    if not found["removed"] and held_sightline(fit["constant_data"].variables):
        said = (
            f"{known} The model {fit.attrs['model']} leaves host dust in where none was given: "
            "nickel masses and luminosities are too low by that dust. The model smooth removes it."
        )
    elif not found["removed"]:
        said = (
            f"The model {fit.attrs['model']} leaves host dust in, and takes distances as exact: "
            "nickel masses and luminosities are too low by that dust. The model smooth removes it."
        )
    elif given.all():
        said = known
    elif (prior := dust_prior(fit)) is None:
        said = f"{known} For the others it has a fixed exponential prior."
    else:
        (centre, width), draws = prior, population_group(fit).variables["host_ebv_mean"].values.ravel()
        found["prior"] = {"median": centre, "lo": centre * np.exp(-width), "hi": centre * np.exp(width)}
        found["mean"], found["width_ratio"] = median_and_interval(draws), float(np.log(draws).std() / width)
        mean, before = ("{median:.3f} ({lo:.3f} to {hi:.3f})".format(**found[n]) for n in ("mean", "prior"))
        if "population" in fit.attrs:
            said = f"{known} The others take the stored population's mean E(B−V) of {mean} mag."
        else:
            taught = next(words for least, words in _TAUGHT.items() if found["width_ratio"] >= least)
            said = (
                f"{known} The others' mean E(B−V) is {mean} mag, where the prior had {before}. Their colours "
                f"taught {taught}: in its logarithm, the interval is {found['width_ratio']:.0%} as wide."
            )
    return found | {"sentence": said}
