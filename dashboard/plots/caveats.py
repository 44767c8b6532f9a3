"""Why a number should be doubted. A caveat goes wherever its number does: on the card, and into its files."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from snplateau.dashboard.charts.table import rhat_text
from snplateau.dashboard.plots.fits import Posterior, own_posterior, per_fit, place_of, verdict_of
from snplateau.data.wording import count, listing
from snplateau.model.results.contents import model_of
from snplateau.model.results.diagnostics import SN_RHAT
from snplateau.model.results.inheritance import seen_too_late

UNUSUAL = 0.01
"""An SN stands out if fewer than this share of ordinary ones would look as unusual."""
LIKELY = 0.5
"""An SN counts as having a plateau if the chance of one is at least this."""
HOLLOW = "inherited, and not measured"
"""The legend of hollow points."""


def sentences(*parts: str) -> str:
    """Those that are not blank, in one line."""
    return " ".join(part.strip() for part in parts if part)


def stored_population(fit: xr.DataTree) -> str:
    """For a fit that did not learn its population."""
    if "population" not in fit.attrs:
        return ""
    return f"The population is the stored {fit.attrs['population']}: these supernovae did not change it."


def doubts_of_population(fit: xr.DataTree) -> str:
    """All that a card of the population must warn of."""
    if "population" in fit.attrs or "diagnostics" not in fit.children or verdict_of(fit, False).converged:
        return stored_population(fit)
    return "This fit has not converged: do not quote these figures unless its verdict says that they stand."


def unconverged_individual_fits(shown: Sequence[Posterior]) -> str:
    """The header's verdict is that of the hierarchical fit alone."""
    stuck = any(each.individual and not verdict_of(each.fit, True).converged for each in shown)
    return "The individual fits have not converged." if stuck else ""


def unconverged_curve(shown: Sequence[Posterior], sn: str, band: str | None) -> str:
    """A warning if some fit's chains disagree on this SN, in this band or with no ``band`` in any."""
    rhats = {each.label: _rhat(each, sn, band) for each in shown}
    stuck = [
        f"{label} R̂ = {rhat_text(rhat) if rhat < 1.06 else f'{rhat:.2f}'}"
        for label, rhat in rhats.items()
        if rhat > SN_RHAT
    ]
    stuck = [text[0].lower() + text[1:] if text.startswith(("Indiv", "Hier")) else text for text in stuck]
    return f"Not converged {'here' if band else 'in some band'}: {', '.join(stuck)}." if stuck else ""


def doubts_of_curve(fit: xr.DataTree, shown: Sequence[Posterior], sn: str, band: str | None) -> str:
    """All that a card of one SN must warn of."""
    kind = without_plateau(own_posterior(fit).number("p_plateau", sn), is_seen_too_late(fit, sn))
    return sentences(unconverged_curve(shown, sn, band), kind)


def is_seen_too_late(fit: xr.DataTree, sn: str) -> bool:
    return bool(seen_too_late(own_posterior(fit).of_one("inherited", sn))[0])


def unconverged_among(fit: xr.DataTree, sne: Sequence[str]) -> str:
    stuck = [sn for sn in sne if sn in _unconverged(fit)]
    return f"Not converged, with an R̂ above {SN_RHAT}: {listing(stuck, 4)}." if stuck else ""


def grounds(fit: xr.DataTree, *, individual: bool = False, most: int = 10) -> list[str]:
    """The verdict's sentence, and how its share of R-hats squares with the list of SNe."""
    judged = verdict_of(fit, individual)
    said = [words for words in (judged.sentence, judged.standing) if words]
    if not (names := judged.unconverged_sne):
        return said
    return [
        *said,
        f"That share counts each parameter in each band. At least one is above {SN_RHAT} in "
        f"{len(names):,} of {count(fit['constant_data'].sizes['sn'], 'SN')}: {listing(names, most)}.",
    ]


def unusual(p_typical: float) -> str:
    if not p_typical < UNUSUAL:
        return ""
    return f"Unlike the population's supernovae (p = {chance(p_typical)}): the model may not suit it."


def without_plateau(p_plateau: float, too_late: bool) -> str:
    """For an SN that is likelier than not to be of another kind, under a model that has several."""
    if too_late:
        return "It was seen too late to tell whether it had a plateau: the plateau's figures are inherited."
    if not p_plateau < LIKELY:
        return ""
    odds = f"{p_plateau:.0%}" if p_plateau >= 0.005 else "under 1%"
    return f"It may have no plateau at all (the chance of one is {odds}): doubt the plateau's figures."


def chance(p: float) -> str:
    """A small probability without an exponent."""
    return "under 0.00001" if p < 1e-5 else np.format_float_positional(p, 2, fractional=False, trim="-")


@per_fit
def _unconverged(fit: xr.DataTree) -> frozenset[str]:
    return frozenset(verdict_of(fit, False).unconverged_sne)


def _rhat(posterior: Posterior, sn: str, band: str | None) -> float:
    diagnostics, fit = posterior.group("diagnostics").variables, posterior.fit
    at = (0, place_of(fit, "sn", sn), slice(None) if band is None else place_of(fit, "band", band))
    names = (each.name for each in model_of(fit, individual=posterior.individual).parameters)
    return max(float(np.max(diagnostics[name].values[at[: diagnostics[name].ndim]])) for name in names)
