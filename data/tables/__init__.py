"""From a file's bytes to named columns, and from their cells to numbers, labels and dates."""
