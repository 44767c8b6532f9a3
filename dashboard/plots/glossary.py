"""What the parameters and the diagnostics mean."""

from snplateau.dashboard.charts.table import Column, ResultTable
from snplateau.dashboard.plots.parameters import CURVE

_PARAMETERS = {
    "plateau": "From the end of the early rise to the start of the fall, in rest-frame days.",
    "t0": "One date for all of a supernova's bands. Phase is (MJD − t₀) / (1 + z).",
    "Mp": "At the end of tp. A luminosity of 1 is absolute AB magnitude −17.5.",
    "t1": "The power-law rise from the explosion to the luminosity M₁.",
    "tp": "The slower, exponential rise from M₁ to the peak Mp.",
    "t2": "The slow decline from the peak to M₂, while hydrogen recombines.",
    "td": "The drop from the plateau to Md, where the radioactive tail begins.",
    "alpha": "During t₁ the luminosity grows as time to this power.",
    "beta1": "During tp the luminosity grows by this many e-folds a day.",
    "beta2": "E-folds lost a day during t₂. Times 108.6, it is mag per 100 days.",
    "beta_dN": "E-folds lost a day during td, in the fall from the plateau.",
    "beta_dC": "E-folds lost a day on the tail. Cobalt-56 alone gives 0.009.",
    "Yb": "A constant offset, such as an imperfect subtraction of the host leaves.",
    "V": "Scatter about the curve, added in quadrature to the reported errors.",
}
_TERMS = {
    "Individual fit": "One supernova by itself, under fixed, weak priors.",
    "Hierarchical fit": "All supernovae at once, under priors that are learned from them.",
    "Pooling": "What the other supernovae tell of this one. It matters most where data are few.",
    "Centre, spread": "The population's median, and half the interval that holds its central 68%.",
    "R̂": "Compares chains that started apart. Near 1 they agree; above 1.05 they do not.",
    "ESS": "How many independent draws the chains are worth, for the bulk or the tails.",
    "Rank plot": "Where a chain's draws rank among all chains'. Flat means that they agree.",
    "Warm-up": "Early draws that tune the sampler. They are no part of the result.",
    "Divergence": "A trajectory of Stan's that broke down. Even a few can mean biased draws.",
    "Tree depth": "Stan took up to 2 to this power leapfrog steps for one draw.",
    "E-BFMI": "How well Stan moves between energies. Under 0.3 it may miss the tails.",
    "χ²/point": "The mean squared residual about the median curve, in reported errors.",
    "Unusual (p)": "The chance that an ordinary supernova would look at least as unusual.",
}


def parameter_glossary() -> ResultTable:
    names = Column("parameter", "Parameter", [CURVE[name].label for name in _PARAMETERS])
    return ResultTable("Parameters", [names, Column("meaning", "Meaning", list(_PARAMETERS.values()))])


def term_glossary() -> ResultTable:
    columns = [Column("term", "Term", list(_TERMS)), Column("meaning", "Meaning", list(_TERMS.values()))]
    return ResultTable("Fits and diagnostics", columns)
