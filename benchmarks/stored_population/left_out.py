"""PS1 SNe under a population that never saw them: against the full hierarchy, and against other types.

python benchmarks/stored_population/left_out.py DATA/ps1 --fits build/fits
"""

from pathlib import Path

import click
import numpy as np
import pandas as pd
from scipy import stats

from snplateau.data import read_survey
from snplateau.model import fit, load_fit, sn_table, verdict

N_FOLDS = 3
COMPARED = ("t0", "plateau", "plateau_end", "peak_mag", "s2")
OTHER_TYPES = ("IIn", "IIb")


def learned(survey, path, effort="standard"):
    result = (
        load_fit(path)
        if path.exists()
        else fit(survey, individual=False, effort=effort, output=path, model="coupled")
    )
    click.echo(f"{path.name}: {verdict(result).sentence}")
    return result


def agreement(left_out, whole):
    for name in COMPARED:
        widths = [(table[f"{name}_hi"] - table[f"{name}_lo"]) / 2 for table in (left_out, whole)]
        shift, ratio = (left_out[name] - whole[name]).abs() / widths[1], widths[0] / widths[1]
        click.echo(
            f"{name}: medians differ by {shift.median():.2f} σ (median), {(shift < 1).sum()} of {len(shift)} "
            f"within 1 σ, worst {shift.max():.1f} σ ({shift.idxmax()}); width ratio {ratio.median():.2f}"
        )


def auc(ordinary, others):
    """The chance that another type has the lower p_typical, over pairs scored under the same population."""
    pairs = list(zip(ordinary, others, strict=True))
    wins = sum(stats.mannwhitneyu(a, b).statistic for a, b in pairs)
    return wins / sum(len(a) * len(b) for a, b in pairs)


def auc_with_error(ordinary, others):
    rng = np.random.default_rng(0)

    def resampled():
        same = rng.integers(len(others[0]), size=len(others[0]))
        return auc([rng.choice(p, len(p)) for p in ordinary], [p[same] for p in others])

    return f"{auc(ordinary, others):.2f} ± {np.std([resampled() for _ in range(200)]):.2f}"


@click.command(help=__doc__)
@click.argument("ps1", type=click.Path(exists=True))
@click.option(
    "--fits", required=True, type=click.Path(path_type=Path), help="Fits are kept here, and reused."
)
@click.option("--effort", default="standard", help="Of the fits that learn each fold's population.")
def main(ps1, fits, effort):
    fits.mkdir(parents=True, exist_ok=True)
    survey = read_survey(ps1, types="IIP")
    whole = sn_table(learned(survey, fits / "ps1_coupled.nc"))
    tables, others = [], {name: [] for name in OTHER_TYPES}
    for fold in range(N_FOLDS):
        hidden = whole.index[fold::N_FOLDS]
        population = learned(
            survey.select(sn=whole.index.difference(hidden)), fits / f"ps1_fold{fold}.nc", effort
        )
        tables.append(sn_table(fit(survey.select(sn=hidden), population=population)))
        for name, scores in others.items():
            scores.append(
                sn_table(fit(read_survey(ps1, types=name), population=population))["p_typical"].values
            )
    left_out = pd.concat(tables).loc[whole.index]
    agreement(left_out, whole)
    others["both"] = [np.concatenate(fold) for fold in zip(*others.values(), strict=True)]
    for name, scores in others.items():
        found = auc_with_error([table["p_typical"].values for table in tables], scores)
        click.echo(
            f"{name} ({len(scores[0])} SNe): AUC {found}; {np.mean(np.less(scores, 0.05)):.0%} below 0.05"
        )
    below = ", ".join(f"{(left_out['p_typical'] < level).sum()} below {level}" for level in (0.01, 0.05, 0.5))
    click.echo(f"Left-out IIP ({len(left_out)} SNe): {below}")


if __name__ == "__main__":
    main()
