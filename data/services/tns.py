"""The Transient Name Server: its API's reply, and the table on an object's page.

One column holds magnitudes or fluxes, and another gives each row's unit.
"""

from snplateau.data.formats.service import Service

SERVICES = (
    Service(
        name="TNS photometry",
        marks=("limflux fluxunit", "magflux units"),
        prefer={
            "mag": "magflux flux",
            "magerr": "fluxerr fluxerror",
            "maglim": "limflux limmagflux",
            "band": "filters",
        },
    ),
)
