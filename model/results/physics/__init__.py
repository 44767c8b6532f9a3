"""Nickel masses, explosion energies and host dust, and the population by volume."""
