"""The alerts of the broker ANTARES (Matheson et al. 2021)."""

from snplateau.data.formats.service import Service

SERVICES = (
    Service(
        name="ANTARES alerts",
        marks=("antmjd", "antpassband"),
        priority=1,
        prefer={"band": "antpassband"},
        survey="ZTF",
        alerts=True,
        reads="antsurvey",
    ),
)
