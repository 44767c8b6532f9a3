"""The native engine: Metropolis within Gibbs, with sixteen supernovae in each vector register."""
