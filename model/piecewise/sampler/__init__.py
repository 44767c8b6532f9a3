"""The native sampler of the paper's curve: Metropolis within Gibbs, on sixteen supernovae at once."""
