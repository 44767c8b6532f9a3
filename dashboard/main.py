"""The entry point of ``panel serve dashboard``. Fit files and folders of them follow ``--args``."""

import sys

from snplateau.dashboard.panel_serve import page_for_panel_serve

if __name__.startswith("bokeh_app"):
    page_for_panel_serve(tuple(sys.argv[1:])).servable()
