"""Files on disk and in archives, and the limits on their size."""
