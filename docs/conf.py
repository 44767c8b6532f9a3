"""Sphinx's settings for the manual, which `make docs` builds, and the directives that fill its reference."""

import inspect
from importlib import import_module, metadata
from typing import Any

from sphinx.util.docutils import SphinxDirective

project = "snplateau"
release = metadata.version("snplateau")

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx_click"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "code"
smartquotes = False  # It would turn the two hyphens of an option into a dash.
autodoc_typehints = "none"  # The docstrings give the types, with their units.
autodoc_preserve_defaults = True

html_theme = "furo"
html_title = "snplateau"
html_show_copyright = False


class Rules(SphinxDirective):
    """The docstrings of these modules, each under its name."""

    required_arguments, final_argument_whitespace = 1, True

    def run(self) -> Any:
        modules = (import_module(f"snplateau.{name}") for name in self.arguments[0].split())
        return self.parse_text_to_nodes(
            "\n".join(f".. rubric:: {x.__name__}\n\n{x.__doc__}" for x in modules)
        )


class Plots(SphinxDirective):
    """Every plot that has a name, with its options and their defaults."""

    def run(self) -> Any:
        from snplateau.dashboard.plots.catalogue import PLOTS

        lines = []
        for name, plot in sorted(PLOTS.items()):
            _, *options = inspect.signature(plot).parameters.values()
            shown = ", ".join(str(each.replace(annotation=each.empty)) for each in options)
            lines.append(f"- ``{name}({shown})``")
        return self.parse_text_to_nodes("\n".join(lines))


def setup(app: Any) -> None:
    app.add_directive("rules", Rules)
    app.add_directive("plots", Plots)
