"""What every light-curve model provides, and how a model is stored."""
