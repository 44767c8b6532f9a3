"""The light curves."""
