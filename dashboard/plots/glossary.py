"""What the parameters and the diagnostics mean."""

from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots.parameters import Notation
from snplateau.model.curves.model import Model
from snplateau.model.results.derived import QUANTITIES

_TERMS = {
    "Individual fit": "One supernova by itself, under fixed priors that say what an SN II is like.",
    "Hierarchical fit": "All supernovae at once, under priors that are learned from them.",
    "Pooling": "What the other supernovae tell of this one. It matters most where data are few.",
    "Centre, spread": "The population's median, and half the interval that holds its central 68%.",
    "R̂": "Compares chains that started apart. Near 1 they agree; above 1.05 they do not.",
    "ESS": "How many independent draws the chains are worth, for the bulk or the tails.",
    "Rank plot": "Where a chain's draws rank among all chains'. Flat means that they agree.",
    "Warm-up": "Early draws that tune the sampler. They are no part of the result.",
    "Divergence": "A Hamiltonian trajectory that broke down. Many in one place can mean biased draws.",
    "Sensitivity": "How far a posterior moves when its prior is given more weight. From 0.05, it matters.",
    "Pareto k̂": "Above 0.7, an estimate that reweights the draws in place of a refit is unreliable.",
    "Tree depth": "Stan took up to 2 to this power leapfrog steps for one draw.",
    "E-BFMI": "How well Stan moves between energies. Under 0.3 it may miss the tails.",
    "χ²/point": "The mean squared residual about the median curve, in reported errors.",
    "Misfit": "Nine tenths of the points above 15σ lie this near the median curve, or nearer.",
    "Unusual (p)": "The chance that an ordinary supernova would look at least as unusual.",
}


def parameter_glossary(model: Model) -> ResultTable:
    """The model's own parameters, and then the derived quantities that its curve can give."""
    known = {each.name: Notation.of(each) for each in model.parameters}
    for name, quantity in QUANTITIES.items():
        if name not in known and (quantity.measurement is None or model.curve.gives(quantity.measurement)):
            known[name] = Notation.of(quantity)
    names = Column("parameter", "Parameter", [about.label for about in known.values()])
    meanings = Column("meaning", "Meaning", [about.help or about.meaning for about in known.values()])
    return ResultTable("Parameters and measurements", [names, meanings])


def term_glossary() -> ResultTable:
    columns = [Column("term", "Term", list(_TERMS)), Column("meaning", "Meaning", list(_TERMS.values()))]
    return ResultTable("Fits and diagnostics", columns)
