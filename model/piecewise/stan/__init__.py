"""The paper's curve as Stan programs.

- `coupled.stan`, `paper.stan`, `individual.stan`: the priors.
- `data.stan`, `prepare.stan`: the data, and the K-correction as a slope and level for each interval.
- `likelihood.stan`, `functions.stan`: the sum over supernovae, and the noise.
- `curve.stan`: the light curve, point by point.
- `curve_vectorised.stan`: the same with no branch. It takes the place of an unedited `curve.stan` under
  stanli, where an edited curve runs about ten times slower.
"""
