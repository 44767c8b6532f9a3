"""A new service is one file."""

import pytest

from snplateau.data import services
from snplateau.data.services import registry

pytestmark = pytest.mark.fast

MODULE = """from snplateau.data.formats.service import Service
SERVICES = (Service(name="my pipeline", marks=("myflux",), prefer={"flux": "myflux"}, unit="mJy"),)
"""


def test_a_module_among_the_services_is_found(read, write, rows, said, monkeypatch, request):
    monkeypatch.setattr(services, "__path__", [*services.__path__, str(write(MODULE, "more/mine.py").parent)])
    registry._listed.cache_clear()
    request.addfinalizer(registry._listed.cache_clear)
    survey = read("mjd,band,my_flux,my_flux_err\n59000,r,0.1,0.01\n")
    assert rows(survey, "flux_ujy", "flux_err_ujy") == [[100, 10]] and "as my pipeline" in said(survey)
