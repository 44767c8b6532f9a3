"""Hides each of the three patterns from every SN in turn, and scores the fits alone and pooled.

python benchmarks/pooling/hidden.py DATA/ps1 DATA/forced_ii DATA/nearby

Each survey's population is learned without the hidden data, three times over, by `quick` fits.
"""

import argparse
import time

from snplateau.model import fit, hide_and_refit, load_fit


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("surveys", nargs="+", help="Folders of photometry, or fits of them.")
    parser.add_argument("--effort", default="quick")
    given = parser.parse_args()
    for survey in given.surveys:
        if survey.endswith(".nc"):
            whole = load_fit(survey)
        else:  # Only its photometry and its model are used.
            whole = fit(survey, effort="quick", chains=1, individual=False)
        started = time.process_time()
        result = hide_and_refit(whole, rounds=3, effort=given.effort)
        print(survey, result.sentence, *result.warnings, result.table.round(3).to_string(), sep="\n")
        print(f"{time.process_time() - started:.0f} s of CPU\n", flush=True)


if __name__ == "__main__":
    main()
