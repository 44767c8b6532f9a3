"""Plots and tables, as pure functions of a fit. `snplateau.dashboard.charts` draws them."""
