"""Everything that a study file can say."""

from typing import Literal

from pydantic import Field, field_validator

from planning.dispatch.settings import DispatchSettings
from planning.settings import (
    CandidateSettings,
    EconomicSettings,
    LoadLevel,
    ObjectiveSettings,
    SearchSettings,
)
from powergrid.readers.settings import GridSettings
from powergrid.settings import Section
from protection.settings import ProtectionSettings
from scenarios.emergent.settings import EmergentSettings
from scenarios.security.settings import SecuritySettings
from scenarios.seismic.settings import SeismicSettings
from scenarios.settings import ScenarioSettings
from scenarios.transient.settings import TransientSettings

FORMAT = 1


class StudySettings(Section):
    format: Literal[1] = Field(1, description="The version of this file format")
    name: str = Field("", description="The study's title; by default the grid's name")
    seed: int = Field(1, ge=0, description="Fixes every random draw")
    grid: GridSettings = Field(default_factory=GridSettings)
    operating_points: tuple[LoadLevel, ...] = Field((), description="Weighted load levels; by default the grid's own")
    dispatch: DispatchSettings = Field(default_factory=DispatchSettings)
    scenarios: ScenarioSettings = Field(default_factory=ScenarioSettings)
    candidates: CandidateSettings = Field(default_factory=CandidateSettings)
    objective: ObjectiveSettings = Field(default_factory=ObjectiveSettings)
    protection: ProtectionSettings = Field(default_factory=ProtectionSettings)
    search: SearchSettings = Field(default_factory=SearchSettings)
    economics: EconomicSettings = Field(default_factory=EconomicSettings)
    seismic: SeismicSettings = Field(default_factory=SeismicSettings)
    security: SecuritySettings = Field(default_factory=SecuritySettings)
    emergent: EmergentSettings = Field(default_factory=EmergentSettings)
    transient: TransientSettings = Field(default_factory=TransientSettings)

    @field_validator("operating_points")
    @classmethod
    def _names_differ(cls, levels: tuple[LoadLevel, ...]) -> tuple[LoadLevel, ...]:
        if len({level.name for level in levels}) < len(levels):
            raise ValueError("Give each operating point a name of its own")
        return levels
