"""Real light curves, shared out between two telescopes that agree or are 0.15 mag apart.

    python -m benchmarks.honest.telescopes DATA/forced_ii

The 30 SNe with most detections on the tail are fitted under `snii`. The second telescope takes a random third
of the nights, or else all those after the median date of the plateau's points.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from snplateau.data import Survey, read_survey
from snplateau.model import fit, sn_table
from snplateau.model.results.telescopes import telescope_offsets

OFFSET = 0.15


def results(survey: Survey) -> tuple[pd.DataFrame, pd.DataFrame, float]:
    """The medians and errors of s2 and log nickel, and the second telescope's offset."""
    result = fit(survey, population="snii")
    table, offsets = sn_table(result, "ztfr"), telescope_offsets(result) or {}
    low, middle, high = (
        pd.DataFrame({"s2": table["s2" + end], "nickel": np.log10(table["ni_mass" + end])})
        for end in ("_lo", "", "_hi")
    )
    found = [sign * offsets[name]["median"] for name, sign in (("A", -1), ("B", 1)) if name in offsets]
    return middle, (high - low) / 2, float(np.mean(found)) if found else np.nan


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("survey", type=Path)
    survey = read_survey(parser.parse_args().survey)
    table = sn_table(fit(survey, population="snii", effort="quick"))
    table = table[table["p_plateau"] > 0.5].nlargest(30, "tail_points")
    survey = survey.select(sn=table.index)
    rows, (alone, error, _) = survey.photometry, results(survey)
    night = rows["mjd"].round().factorize()[0]
    middle = rows["sn"].map((table["t0"] + table["plateau_end"]) / 2)
    shares = {
        "mixed": np.random.default_rng(0).random(night.max() + 1)[night] < 1 / 3,
        "in turn": rows["mjd"] > middle,
    }
    lines = {}
    for name, second in shares.items():
        for offset, telescope in (
            (0.0, np.where(second, "B", "A")),
            (OFFSET, np.where(second, "B", "A")),
            (OFFSET, ""),
        ):
            factor = 10 ** (-0.4 * offset * second)
            scaled = {column: rows[column] * factor for column in ("flux_ujy", "flux_err_ujy")}
            own, width, found = results(
                replace(survey, photometry=rows.assign(telescope=telescope, **scaled))
            )
            lines[name, offset, "named" if len(telescope) else "not named"] = {
                "offset found": found,
                **((own - alone).abs() / width).median().add_suffix(" moves, σ"),
                **(width / error).median().add_suffix(" widens"),
            }
    print(pd.DataFrame(lines).T.round(2).to_string())


if __name__ == "__main__":
    main()
