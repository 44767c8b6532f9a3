"""The views. Each wires plots to the selection."""
