"""The checkpoint of a Stan run: every chain that has finished its warm-up.

Stan gives out the step size and the metric only once they are tuned, so a warm-up cannot be continued.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from snplateau.data.lightcurves import LightCurves
from snplateau.model.curves.model import Model
from snplateau.model.sampling.checkpoint import Keeper, digests_of, identity_of
from snplateau.model.sampling.settings import Settings
from snplateau.model.stan.options import Nuts


def keeper_of(
    curves: LightCurves, model: Model, settings: Settings, nuts: Nuts, record: Mapping[str, Any]
) -> Keeper:
    """``record`` is what the fit file will say of the run."""
    own = {
        "engine": "stan",
        **digests_of(curves),
        "Stan": record["stan_backend"],
        "Stan program": hashlib.sha256(record["stan_program"].encode()).hexdigest(),
        "choice of Stan's options": f"{asdict(nuts)} {record.get('stan_init')}",
    }
    return Keeper(settings, model.name, identity_of(model, settings, **own))
