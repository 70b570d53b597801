"""The [grid] section of a study file."""

from pydantic import Field

from powergrid.settings import Section, StudyPath


class GridSettings(Section):
    file: StudyPath | None = Field(None, description="The grid model")
    load_scale: float = Field(1.0, gt=0, description="Factor on every load")
