"""The terms that the smooth model is made of."""
