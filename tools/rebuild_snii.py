"""Rebuilds the spectrum, the population `snii`, and the example that is simulated from it.

``make snii`` runs it.
"""

from dataclasses import replace
from pathlib import Path

import click
import xarray as xr

from snplateau.data.prepare import prepare
from snplateau.model import example_path, fit, load_fit, simulate
from snplateau.model.curves import spec
from snplateau.model.curves.model import get_model
from snplateau.model.fitting.recipe import Recipe
from snplateau.model.fitting.refitting import Prepared
from snplateau.model.smooth.definition import SPECTRUM_FILE, learned_spectrum
from tools.rebuild_ps1 import write_example, write_population
from tools.spectrum.learning import first_spectrum, learn
from tools.spectrum.lines import read_spectra
from tools.spectrum.sample import teachers

CREDIT = (
    "Learned from SNe II of the Pan-STARRS1 Medium Deep Survey (Sanders et al. 2015); of ZTF's forced "
    "photometry (Masci et al. 2019, 2023), as collected by Pellegrino, Pritchard & Crawford; and of nearby "
    "samples (Anderson et al. 2014; Faran et al. 2014; Galbany et al. 2016; Valenti et al. 2016; de Jaeger "
    "et al. 2019; and others, through Guillochon et al. 2017). The ultraviolet is Swift's (Brown et al. "
    "2014), the infrared from Hicken et al. (2017) and others, and the spectra as collected by Simongini et "
    "al. (2024). "
    "It holds draws of the population's parameters, and none of their data."
)
EXAMPLE_SNE, EXAMPLE_DRAWS = 32, 200


def example() -> xr.DataTree:
    """A standard fit that keeps fewer draws, so that it is small enough to ship."""
    curves = prepare(simulate(EXAMPLE_SNE, seed=1, population="snii"), free_redshift=True)
    model = replace(get_model("smooth"), n_draws=EXAMPLE_DRAWS)
    return fit(Prepared(light_curves=curves, by=Recipe(model=model, population_for_few=None, seed=1)))


def learned_from(data: Path, keep: Path | None) -> xr.DataTree:
    """It first learns and writes the spectrum, with which the population is then fitted."""
    curves = prepare(teachers(data), free_redshift=True)
    spectrum = learn(curves, list(read_spectra(data / "spectra", first_spectrum())), click.echo)
    SPECTRUM_FILE.write_text(spec.part_as_text(spectrum) + "\n", "utf-8")
    learned_spectrum.cache_clear()
    return fit(curves, model="smooth", output=keep, individual=False, max_minutes=120)


@click.command()
@click.argument("data", type=click.Path(exists=True, path_type=Path), required=False)
@click.option("--keep", type=click.Path(path_type=Path), help="Save the whole fit here too.")
def main(data: Path | None, keep: Path | None) -> None:
    """DATA is the folder that holds ps1, forced_ii, nearby, uv_nir and spectra; or the fit that --keep saved.

    Without it, only the example is rebuilt.
    """
    if data is not None:
        write_population(load_fit(data) if data.is_file() else learned_from(data, keep), "snii", CREDIT)
    write_example(example(), example_path("smooth"))


if __name__ == "__main__":
    main()
