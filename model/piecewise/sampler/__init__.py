"""The native sampler of the paper's curve: Metropolis within Gibbs, on sixteen supernovae at once.

A *curve* is one SN in one band. An *effect* is one of the terms that add up to the log of a parameter. A
*sweep* is one pass through the moves. β is the power to which the likelihood is raised.

The moves on an SN act on one curve's effects, and on the SN's effects and its explosion date:

- Random-walk Metropolis: a step in one parameter, or along a known ridge, such as a longer plateau with a
  shorter fall. It serves for what the data measure well.
- Independence sampling (Tierney 1994): a fresh draw of the rise, or of the late phases, from the prior. It
  serves for phases that were not observed.
- Differential evolution from past states (ter Braak & Vrugt 2008): a step along the difference of two states
  from the warm-up. It serves for correlated parameters, and with the whole difference, jumps between modes.

Most moves are made in coordinates that keep fixed what the data pin down: the brightness where the points
are, or the date on which a phase ends. An earlier explosion, for example, comes with a longer plateau that
ends on the same day. The Jacobian of that change of variables enters the acceptance ratio. The brightness is
kept less firmly where the population's spread in `Mp` is under 15%, since that prior would refuse the shift.

The moves on the population differ in what happens to the SNe when a mean or a spread changes:

- Centred: stay as they are. It serves for parameters that each SN's data measure well.
- Non-centred: move with the population. It serves for parameters that they barely constrain, and ridges
  between levels, such as a higher mean with lower band effects.
- Partly non-centred: each moves as it would if its likelihood were normal: well-observed curves stay, and the
  others follow the prior. It serves for a survey that has both kinds.

Under `paper` each curve's effect has a horseshoe prior: a normal whose scale is half-Cauchy. Those local
scales are integrated out while sampling, and drawn afterwards for the fit file.

1. Start: Each chain starts at its own point, scattered over half the width of the hyperpriors.
2. Warm-up: Annealing raises β from 10⁻³ to 1, while step sizes are tuned and past states collected. Nothing
   adapts afterwards. The population is fixed for the first quarter, horseshoes are normal for the first half,
   and under `paper` the bands' falls are kept alike for three quarters. Set free earlier, a whole population
   or band can settle with its plateau labelled as the fall.
3. Sampling: `quick` takes 1,500 sweeps and stops. `standard` checks R-hat and ESS (Vehtari et al. 2021),
   after a quarter more sweeps each time, until it meets its standard or its limit. Stopping at the first
   check that passes flatters R-hat a little.
4. Thinning: A chain keeps 500 draws under `coupled`, 300 under `paper` and 250 for the individual fits, and
   half as many above 200 SNe.

After 3,000 sweeps, or 5,500 above 200 SNe, the supernovae with the worst R-hats get parallel tempering (Geyer
1991). Each has eight replicas at falling β. Those at low β cross freely between modes, neighbours swap
states, and the chain swaps with the replica at β = 1. The replicas' prior is frozen, since replicas that
followed the chain's population would bias it.

That starts a new warm-up. It happens again if over 1% more of the SNe get stuck, up to a quarter of the
survey. The list of tempered supernovae is all that the chains share.

Under `paper` a horseshoe is so peaked that the chain accepts hardly any swap, so tempering serves the warm-up
alone. Supernovae with an R-hat above 1.3 at the first check get fresh replicas, in each chain, for a second
warm-up. Three quarters through it the chain takes the replica at β = 1, which frees it from a mode of
negligible weight. That is repeated, at most six times in all, while a first check finds a population R-hat
above 1.3.
"""
