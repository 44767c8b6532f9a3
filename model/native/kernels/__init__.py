"""The compiled part of the native engine."""
