"""A Stan run as a folder for a cluster, and a fit from the CSV files that come back.

Of the chains that come back:

- A truncated or damaged chain: it is reported and left out, and the complete ones are kept.
- No complete chain: those at least half as long as the longest are kept, cut to one length.
- A chain of another export's data, or the same chain twice: an error names the file.
- A program edited in `job`: the fit records its text, and says that it was edited.
"""

import os
import re
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from string import Template
from typing import Any

import xarray as xr
from stanio import write_stan_json

from snplateau.data.errors import SnplateauError
from snplateau.data.lightcurves import LightCurves, input_hash
from snplateau.data.locking import SCRATCH_PREFIX
from snplateau.data.writing import replacing_in
from snplateau.model.curves import spec
from snplateau.model.curves.model import Model, get_model
from snplateau.model.curves.prior_changes import Changes, describe_changes, with_changes
from snplateau.model.curves.sightline import for_model
from snplateau.model.io.fitfile import Draws, assemble_fit, describe, read_tree, write_tree
from snplateau.model.results.contents import light_curves, model_of
from snplateau.model.sampling.sampler import sampler_of
from snplateau.model.sampling.settings import Report, Settings
from snplateau.model.stan import groups
from snplateau.model.stan.engine import record
from snplateau.model.stan.options import Nuts, StanOptions
from snplateau.model.stan.output import StanChain, check_distinct, kept_chains
from snplateau.model.stan.program import stan_program_of

EXPORTED_CURVES = "lightcurves.nc"
_DATA = re.compile(r"data-[0-9a-f]{8}\.json$")
_SCRIPT = """\
#!/bin/sh
# Samples $model.stan with CmdStan 2.35 or later.
#   CMDSTAN=/where/it/is sh run.sh compile    once
#   sh run.sh N                               for N from 1 to $chains, each as a job of its own
#   snplateau import-stan THIS_FOLDER -o fit.nc
set -eu
cd "$$(dirname "$$0")"
case "$${1:-}" in
  compile)
    # make cannot build under a path with spaces.
    build=$$(mktemp -d /tmp/snplateau.XXXXXX)
    trap 'rm -rf "$$build"' EXIT
    cp $model.stan "$$build"
    make -C "$${CMDSTAN:?set CMDSTAN to the folder of CmdStan}" $flags"$$build/$model"
    cp "$$build/$model" . ;;
  $numbers)
    ./$model id="$$1" random seed=$seed num_threads=$threads init="init-$$1.json" data file=$data \\
      output file="chain-$$1.csv" sig_figs=9 \\
      method=sample num_warmup=$warmup num_samples=$draws save_warmup=1 adapt delta=$target_accept \\
      algorithm=hmc engine=nuts max_depth=$max_depth ;;
  *)
    echo "Usage: sh run.sh compile, then sh run.sh N for N from 1 to $chains." >&2
    exit 2 ;;
esac
"""


def export_run(
    curves: LightCurves,
    folder: Path,
    name: str,
    options: StanOptions,
    *,
    seed: int = 0,
    chains: int = 4,
    changes: Changes | None = None,
) -> None:
    """Writes the folder whole or not at all."""
    model = with_changes(
        get_model(name, curves.constant["wavelength"].values).for_bands(curves.constant), changes or {}
    )
    curves, stan_program = for_model(curves, model.sn_variables), stan_program_of(model)
    code, nuts = stan_program.source(options.stan_file), Nuts.of(options, "standard")
    starts = stan_program.starts(curves, chains, seed, options.init)
    script = Template(_SCRIPT).substitute(
        asdict(nuts),
        model=name,
        chains=chains,
        seed=seed % 2**31,
        data=_data_name(curves),
        numbers="|".join(str(n + 1) for n in range(chains)),
        flags="STAN_THREADS=true " if nuts.threads > 1 else "",
    )
    init = None if options.init is None else Path(options.init).name
    curves = replace(curves, notes=(*curves.notes, *describe_changes(changes or {})))
    attrs = describe(
        curves,
        {"prior_changes": changes or None, "model": name, "seed": seed, "chains": chains, "stan_init": init},
    )
    attrs["model_spec"] = spec.dumps(model)
    tree = {"/": xr.Dataset(attrs=attrs), "observed_data": curves.observed, "constant_data": curves.constant}
    occupied = SnplateauError(f"Will not write into {folder}: it is not a new or empty folder.")
    if folder.is_file():
        raise occupied
    with replacing_in(folder) as staged:
        if any(not path.name.startswith(SCRATCH_PREFIX) for path in folder.iterdir()):
            raise occupied
        (staged / f"{name}.stan").write_text(code, encoding="utf-8")
        (staged / "run.sh").write_text(script, encoding="utf-8", newline="\n")
        write_stan_json(os.fspath(staged / _data_name(curves)), stan_program.data(curves))
        for n, start in enumerate(starts, 1):
            write_stan_json(os.fspath(staged / f"init-{n}.json"), start)
        write_tree(xr.DataTree.from_dict(tree), staged / EXPORTED_CURVES)


def _data_name(curves: LightCurves) -> str:
    """CmdStan copies this name into its output, which ties a chain to its data."""
    return f"data-{input_hash(curves)[:8]}.json"


def import_run(
    paths: Sequence[Path], *, individual: bool = True, report: Report | None = None
) -> xr.DataTree:
    """A fit from an exported folder, then any CSV files. With none named, the folder's own are read."""
    folder, *named = paths
    if not (folder / EXPORTED_CURVES).is_file():
        raise SnplateauError(f"{folder} is not a folder that export-stan wrote: it has no {EXPORTED_CURVES}.")
    exported = read_tree(folder / EXPORTED_CURVES, lazy=False)
    curves, model, seed = light_curves(exported), model_of(exported), int(exported.attrs["seed"])
    stan_program = stan_program_of(model)
    chains, notes = _read_chains(folder, named)
    if not named and (missing := int(exported.attrs["chains"]) - len(chains)) > 0:
        notes.append(f"{missing} of the {exported.attrs['chains']} exported chains have no CSV file.")
    chains, shortfalls = kept_chains(chains)
    found, nuts = groups.to_groups(chains, curves, model), nuts_of(chains)
    _check_origin(chains, curves, folder)
    notes += shortfalls + groups.nuts_warnings(found["sample_stats"], nuts.max_depth)
    program = folder / f"{model.name}.stan"
    code = stan_program.source(program if program.exists() else None)
    options = StanOptions(init=exported.attrs.get("stan_init"))
    options = options if code == stan_program.source() else replace(options, stan_file=program)
    attrs = record(curves, backend_of(chains[0]), nuts, options, code, notes)
    attrs |= {"seed": seed, "prior_changes": exported.attrs.get("prior_changes")}
    return assemble_run(chains, curves, model, found, attrs, individual=individual, report=report)


def assemble_run(
    chains: Sequence[StanChain],
    curves: LightCurves,
    model: Model,
    found: dict[str, xr.Dataset],
    attrs: dict[str, Any],
    *,
    individual: bool,
    report: Report | None,
) -> xr.DataTree:
    """A fit from the groups that were ``found`` in these chains. The individual fits are sampled here."""
    alone = None
    if individual and (unpooled := model.individual()) is not None:
        alone = unpooled, sampler_of(unpooled).sample(curves, Settings(seed=attrs["seed"]), report)
    wall = max(chain.seconds or 0.0 for chain in chains) or None
    attrs = attrs | {"engine": "stan", "wall_time": wall, "individual": individual}
    return assemble_fit(curves, (model, Draws(found)), alone, attrs)


def _read_chains(folder: Path, named: Sequence[Path]) -> tuple[list[StanChain], list[str]]:
    """A named file must be a chain. The folder may hold other tables."""
    chains, notes = [], []
    for path in dict.fromkeys(named) or sorted(folder.glob("*.csv")):
        try:
            chains.append(StanChain(path).read())
        except SnplateauError as error:
            if named:
                raise
            notes.append(f"{str(error).removesuffix('.')}, so it was skipped.")
    if not chains:
        raise SnplateauError(f"{folder} has no CSV file from Stan: copy the chains into it, or name them.")
    return chains, notes


def _check_origin(chains: Sequence[StanChain], curves: LightCurves, folder: Path) -> None:
    """Chains of other data would be mislabelled."""
    for chain in chains:
        if (data := _DATA.search(chain.settings.get("file", ""))) and data[0] != _data_name(curves):
            raise SnplateauError(f"{chain.path} was sampled on other data than those in {folder}.")
    check_distinct(chains)


def backend_of(chain: StanChain) -> str:
    release = (chain.settings.get(f"stan_version_{part}", "?") for part in ("major", "minor", "patch"))
    return f"CmdStan {'.'.join(release)}"


def nuts_of(chains: Sequence[StanChain]) -> Nuts:
    """What really ran, whatever was exported."""
    given = {"max_depth": "10", "delta": "0.8", "num_threads": "1"} | chains[0].settings
    draws = min(chain.n_draws for chain in chains)
    return Nuts(
        int(given["num_warmup"]),
        draws,
        int(given["max_depth"]),
        float(given["delta"]),
        int(given["num_threads"]),
    )
