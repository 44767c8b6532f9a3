"""Posteriors as other programs write them."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd


def centered_eight():
    """The file that ships with ArviZ. From its version 1, that is in the package arviz_base."""
    folders = (Path(spec.origin).parent for name in ("arviz", "arviz_base") if (spec := find_spec(name)))
    return next(path for folder in folders for path in folder.rglob("centered_eight.nc"))


def stan_csv(path, seed):
    """A chain of 10 warm-up iterations and 40 draws, of which 4 diverged."""
    rng = np.random.default_rng(seed)
    columns = {"lp__": rng.normal(size=50), "accept_stat__": 0.9, "stepsize__": 0.3, "treedepth__": 3}
    columns |= {"n_leapfrog__": 7, "divergent__": 1 * (np.arange(50) % 10 == seed)}
    columns |= {
        name: rng.normal(size=50) for name in ("energy__", "m.1.1", "m.2.1", "m.1.2", "m.2.2", "z.real")
    }
    columns["jd"] = 2_460_000 + rng.normal(0, 0.01, 50)
    settings = {"stan_version_major": 2, "model": "toy", "num_samples": 40, "num_warmup": 10}
    comments = "".join(
        f"# {name} = {value}\n" for name, value in (settings | {"save_warmup": "true"}).items()
    )
    path.write_text(comments + pd.DataFrame(columns).to_csv(index=False))
    return path
