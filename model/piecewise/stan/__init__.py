"""The paper's curve as Stan programs."""
