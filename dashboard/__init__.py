"""The dashboard, and its plots and views for a notebook."""

import lazy_loader

# The names in __init__.pyi load on first use, so that a command which draws nothing does not wait for Panel.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
