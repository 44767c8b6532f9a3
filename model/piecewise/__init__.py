"""The paper's curve: its three models, its sampler and its Stan programs."""
