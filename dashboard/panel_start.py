"""Checks the login of ``panel serve dashboard/main.py`` before that server starts.

Given the script and not its folder, Panel skips ``app_hooks.py``, and runs nothing of ours until somebody has
logged in. It does import its plug-ins first, so ``pyproject.toml`` lists this module as one. In any other
program it does nothing.
"""

import argparse
import os
import sys
from pathlib import Path


def _is_our_script(word: str) -> bool:
    return word.endswith("main.py") and Path(word).with_name(Path(__file__).name).is_file()


if sys.argv[1:2] == ["serve"] and any(map(_is_our_script, sys.argv[2:])):
    from snplateau.dashboard.access import check_panel_login

    _parser = argparse.ArgumentParser(add_help=False)
    _parser.add_argument("--basic-auth", default=os.environ.get("PANEL_BASIC_AUTH"))
    check_panel_login(_parser.parse_known_args(sys.argv[2:])[0].basic_auth)
