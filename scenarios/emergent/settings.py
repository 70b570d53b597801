"""The [emergent] section of a study file."""

from powergrid.settings import Section


class EmergentSettings(Section):
    pass
