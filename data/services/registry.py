"""Every module of this package may list `Service`s in ``SERVICES`` and `TextFormat`s in ``TEXT_FORMATS``."""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any

from snplateau.data import services
from snplateau.data.formats.generic import read_table
from snplateau.data.formats.reading import Context, Reading
from snplateau.data.formats.service import TABLE, Service, TextFormat
from snplateau.data.tables.table import Table


@cache
def _listed(name: str) -> list[Any]:
    modules = (
        import_module(f"{services.__name__}.{one.name}") for one in pkgutil.iter_modules(services.__path__)
    )
    return sorted(
        (item for module in modules for item in getattr(module, name, ())), key=lambda item: -item.priority
    )


def text_formats() -> list[TextFormat]:
    return _listed("TEXT_FORMATS")


def service_of(table: Table) -> Service:
    return next((service for service in _listed("SERVICES") if service.takes(table)), TABLE)


def read_photometry(table: Table, context: Context, name: str) -> list[Reading]:
    """A table, by the rules of the service that its columns show. ``name`` is the SN's, if it gives none."""
    service = service_of(table)
    parts = service.split(table) if service.split else [(table, service)]
    return [read_table(part, context, name, rules) for part, rules in parts]
