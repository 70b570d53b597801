"""The [transient] section of a study file."""

from powergrid.settings import Section


class TransientSettings(Section):
    pass
