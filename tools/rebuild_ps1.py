"""Rebuilds the population `ps1` and its example from the PS1 photometry. ``make shipped`` runs it."""

from pathlib import Path

import click
import numpy as np
import xarray as xr

from snplateau.model import example_path, fit, load_fit, save_fit, simulate, verdict
from snplateau.model.io.fitfile import Draws, assemble_fit
from snplateau.model.io.populations import load_population
from snplateau.model.registry import SHIPPED_POPULATIONS
from snplateau.model.results.contents import light_curves, model_of

CREDIT = (
    "Learned from the SNe IIP of the Pan-STARRS1 Medium Deep Survey: Sanders et al. 2015, ApJ 799, 208. "
    "It holds draws of the population's parameters, and none of their data."
)
EXAMPLE_SNE, EXAMPLE_BYTES = 20, 5e6
INDIVIDUAL_DRAWS = 100
STEPS = dict.fromkeys(("wiggles", "Yb", "error_factor", "scatter"), 4) | {
    "t0": 64, "t_pt": 32, "plateau": 24, "correlation": 32, "m_plateau": 12, "s2": 12, "spectrum": 2,
}  # fmt: skip
"""A draw is rounded to at least so many steps in its 68% interval: few for what is seldom plotted."""
USUAL_STEPS, POPULATION_STEPS = 8, 64


def write_population(learned: xr.DataTree, name: str, credit: str) -> None:
    judged = _converged(learned)
    facts = {key: learned.attrs[key] for key in ("input_hash", "seed", "snplateau_version")}
    facts |= {"credit": credit, "n_sn": learned["constant_data"].sizes["sn"], "verdict": judged}
    SHIPPED_POPULATIONS[name].unlink(missing_ok=True)  # Only a whole fit may be saved over.
    save_fit(load_population(learned).to_tree(**facts), SHIPPED_POPULATIONS[name], compress=True)


def write_example(whole: xr.DataTree, path: Path) -> None:
    example = shrunk(whole)
    _converged(example)
    save_fit(example, path, compress=True)
    if path.stat().st_size > EXAMPLE_BYTES:
        raise click.ClickException("The example is over 5 MB.")


def shrunk(whole: xr.DataTree) -> xr.DataTree:
    """The fit with its draws rounded, so that it compresses. Its diagnostics are of those draws."""
    groups = {
        name: node.to_dataset().map(_rounded) if "posterior" in name else node.to_dataset()
        for name, node in whole.children.items()
        if not name.startswith(("diagnostics", "estimates", "observed", "constant"))
    }
    if "p_plateau" in groups["sample_stats"]:
        groups["sample_stats"]["p_plateau"] = (groups["sample_stats"]["p_plateau"] * 256).round() / 256
    alone = groups.pop("posterior_individual")
    alone = alone.thin(draw=alone.sizes["draw"] // INDIVIDUAL_DRAWS).drop_vars("draw")
    individual = model_of(whole, individual=True), Draws({"posterior": alone})
    attrs = {str(name): value for name, value in whole.attrs.items()}
    return assemble_fit(light_curves(whole), (model_of(whole), Draws(groups)), individual, attrs)


def _rounded(draws: xr.DataArray) -> xr.DataArray:
    """To a power of two that resolves the posterior's width. What is positive keeps four binary digits."""
    if draws.name == "redshift":  # One that is exact has no width.
        return draws
    low, high = np.quantile(draws.values, [0.16, 0.84], axis=(0, 1))
    steps = STEPS.get(str(draws.name), USUAL_STEPS if "sn" in draws.dims else POPULATION_STEPS)
    step = np.maximum(high - low, 1e-12) / steps
    if (draws.values > 0).all():
        step = np.minimum(step, draws.values / 8)
    step = 2 ** np.floor(np.log2(step))
    return draws.copy(data=(np.round(draws.values / step) * step + 0.0).astype(draws.dtype))


def _converged(result: xr.DataTree) -> str:
    judged = verdict(result)
    if not judged.converged:
        raise click.ClickException(f"Will not ship this fit. {judged.sentence}")
    click.echo(judged.sentence)
    return judged.sentence


@click.command()
@click.argument("ps1", type=click.Path(exists=True, path_type=Path))
def main(ps1: Path) -> None:
    """PS1 is the folder that `snplateau fetch ps1` wrote, or a standard `coupled` fit of it."""
    write_population(
        load_fit(ps1) if ps1.is_file() else fit(ps1, model="coupled", individual=False), "ps1", CREDIT
    )
    write_example(
        fit(simulate(EXAMPLE_SNE, seed=1, population="ps1"), model="coupled", seed=1), example_path("coupled")
    )


if __name__ == "__main__":
    main()
