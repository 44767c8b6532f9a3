"""Files that ship with the product: the example fit and the population learned from PS1."""
