"""What all samplers share: the run loop, its record and its checkpoint, and the cores that it runs on."""
