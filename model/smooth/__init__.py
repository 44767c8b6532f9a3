"""The `smooth` model: its population, and a sampler of its own."""
