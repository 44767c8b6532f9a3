"""The compiled part of the classifier."""
