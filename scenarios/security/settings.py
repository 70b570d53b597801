"""The [security] section of a study file."""

from powergrid.settings import Section


class SecuritySettings(Section):
    pass
