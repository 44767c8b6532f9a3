"""What samplers share: the loop that drives a run, and its checkpoints."""
