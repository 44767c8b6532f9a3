"""The steps that bring a stored model, as plain data, from each older form to the next.

A step spells out the constants that the code of its day supplied. It imports none of today's, and is never
edited once it is released.
"""

from collections.abc import Callable
from typing import Any

Data = dict[str, Any]


def _smooth_as_terms(old: Data) -> Data:
    if old["kind"] not in ("smooth", "mixture"):
        return old
    kept = ("kind", "name", "label", "standard", "n_draws", "wavelengths", "softness", "longest_tau")
    curve = {"end_of_plateau": 0.1, "peak_phases": [4.0, 7.0, 10.0, 14.0, 19.0, 25.0, 35.0, 50.0]}
    noise = {
        "dof": 4.0,
        "n_orders": 10,
        "tilted": [2, 3, 4, 5, 6, 7],
        "blueness": {"reference": 6200.0, "scale": 0.3, "power": 1.0},
        "series_phases": [[1.0, 150.0, 1.0], [150.0, 400.0, 10.0]],
        "r_v": 3.1,
    }
    return {name: old[name] for name in kept} | {
        "curve": old["curve"] | curve,
        "noise": old["noise"] | noise,
        "terms": _terms(old),
        "hierarchical": old["individual_spreads"] is not None,
    }


def _terms(old: Data) -> list[Data]:
    names = [each["parameter"] + "_tilt" * each["tilted"] for each in old["correlated"]]

    def by_name(values: list[float] | None) -> dict[str, float]:
        return {} if values is None else dict(zip(names, values, strict=True))

    def term(kind: str, name: str, effects: list[Data], **more: Any) -> Data:
        variations = [{"width" if key == "doubt" else key: x for key, x in each.items()} for each in effects]
        return {"kind": kind, "name": name, "variations": variations, **more}

    groups: dict[str, list[Data]] = {"rise": [], "tail": [], "errors": [], "wiggles": []}
    group_of = {"tau": "rise", "alpha": "rise", "error_factor": "errors", "scatter": "errors"}
    for each in old["independent"]:
        name = each["parameter"]
        groups["wiggles" if name.startswith("wiggle") else group_of.get(name, "tail")].append(each)
    kinds = [
        kind | {"offset": by_name(kind["offset"]), "spread": by_name(kind["spread"])}
        for kind in old["other_kinds"]
    ]
    plateau = {name: old[name] for name in ("dof", "covariance_count", "plateau_count")}
    plateau |= {
        "spread_widths": {},
        "other_kinds": kinds,
        "individual_spreads": by_name(old["individual_spreads"]),
    }
    explosion = {"longest_delay": 250.0, "edge_days": 2.0, "grace": 10.0, **old["discovery"]}
    sightline = {"peculiar_redshift": 0.001, "least_error": 0.002, "free_above": 0.05, "free_unit": 4.0}
    sightline |= {
        "dust_unit": 0.1,
        "wall": 0.2,
        "dust_centre": old["dust"]["centre"],
        "dust_width": old["dust"]["doubt"],
    }
    bumps = {"bumps": old["bumps"], "bump_width": old["bump_width"], "slope_ridge": 0.05}
    return [
        term("correlated", "plateau", old["correlated"], **plateau),
        {"kind": "explosion", "name": "explosion", **explosion},
        {"kind": "sightline", "name": "sightline", **sightline},
        *(term(name if name == "wiggles" else "independent", name, own) for name, own in groups.items()),
        term("band_shapes", "band_shape", old["by_band"], **bumps),
    ]


UPGRADES: dict[int, Callable[[Data], Data]] = {1: _smooth_as_terms}
"""By the ``spec_version`` that each reads."""
