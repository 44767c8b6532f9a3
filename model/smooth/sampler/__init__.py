"""The native sampler of the smooth model: Hamiltonian and Metropolis moves within Gibbs."""
