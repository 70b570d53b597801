"""The [scenarios] section of a study file."""

from typing import Literal

from pydantic import Field

from powergrid.settings import Section, StudyPath


class ScenarioSettings(Section):
    kind: Literal["n-k", "file", "seismic", "emergent", "transient"] | None = Field(
        None, description="Where triggers come from: 'file' if one is given, else 'n-k'"
    )
    k: int = Field(1, ge=1, description="Elements out at once")
    generators: bool = Field(False, description="Whether units fail too, and not only branches")
    sample: int | None = Field(None, ge=1, description="Draw this many scenarios instead of listing all")
    seed: int | None = Field(None, ge=0, description="Fixes the draws, whatever the study's seed")
    file: StudyPath | None = Field(None, description="A table with `outage` and an optional `weight`")
