"""The [seismic] section of a study file."""

from powergrid.settings import Section


class SeismicSettings(Section):
    pass
