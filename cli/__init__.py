"""The ``snplateau`` command."""
