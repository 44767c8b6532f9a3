"""AutoPhOT's light curves (Brennan & Fraser 2022), which give each image's depth at several σ."""

from snplateau.data.formats.service import Service

SERVICES = (
    Service(
        name="an AutoPhOT light curve",
        marks=("limit3p0s2n", "limit5p0s2n"),
        # Its own upper limits are at 3σ.
        prefer={"maglim": "limit3p0s2n limit5p0s2n"},
    ),
)
