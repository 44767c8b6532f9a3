"""Files that ship with the product: the example fits, the populations and the classes."""
