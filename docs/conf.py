"""Sphinx's settings for the manual, which `make docs` builds."""

from importlib import metadata

project = "snplateau"
release = metadata.version("snplateau")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "code"
autodoc_typehints = "none"  # The docstrings give the types, with their units.
autodoc_preserve_defaults = True

html_theme = "furo"
html_title = "snplateau"
html_show_copyright = False
