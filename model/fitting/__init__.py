"""From photometry to a fit: its options, its defaults, and the call that runs it."""
