"""From a curve to a measured flux."""
