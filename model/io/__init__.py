"""Fit files and stored populations."""
