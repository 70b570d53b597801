"""The base of every section of a study file."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """Frozen, with no unknown keys and no infinite or NaN numbers."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
