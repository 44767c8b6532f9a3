"""Filters, spectra, K-corrections, distances and dust."""
