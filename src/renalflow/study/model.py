"""The whole study file."""

from typing import Annotated, Any

from pydantic import Field, field_validator, model_validator

from renalflow.study.base import Confidence, OneOrMore, Proportion, Section
from renalflow.study.decisions.declared import DeclaredModel
from renalflow.study.decisions.frontier import Frontier
from renalflow.study.decisions.pathways import Pathways
from renalflow.study.decisions.sensitivity import Sensitivity
from renalflow.study.decisions.uncertainty import Uncertainty
from renalflow.study.economics import Burden, Economics
from renalflow.study.inputs import Period, Sources
from renalflow.study.planning.budget import Budget
from renalflow.study.planning.caseload import Caseload
from renalflow.study.planning.prevention import Prevention
from renalflow.study.publishing import Publish
from renalflow.study.rates import DeathRates, GeneralPopulation, Rates, RemainingLife
from renalflow.study.registry.histories import Counts, Events, Facilities, Payments, Registry, Simulation
from renalflow.study.survival.curves import Survival
from renalflow.study.survival.duration import Duration

FORMAT_VERSION = 1

ANALYSES = (
    "rates",
    "death_rates",
    "remaining_life",
    "survival",
    "economics",
    "burden",
    "pathways",
    "model",
    "caseload",
    "prevention",
    "budget",
    "frontier",
)
"""The sections that switch an analysis on."""


class Study(Section):
    """A study: its raw tables, and a section for each analysis."""

    format_version: int = Field(FORMAT_VERSION, ge=1)
    """The version of this file's format."""
    title: str = ""
    """Shown with the results."""
    confidence: Confidence = 0.95
    """The level of all confidence limits."""
    max_rejected: Proportion = 0.01
    """The share of a patient-level table's rows that may be rejected before the run stops."""
    disjoint: Annotated[list[str], OneOrMore] = []
    """Columns of summed tables whose values are known to be separate parts of one whole, whatever they look like."""
    shards: int = Field(1, ge=1, le=256)
    """Into how many jobs, by patient, the steps on patients are split. It changes no result."""
    preset: str | None = Field(None, min_length=1)
    """How all a registry's files are laid out: `usrds`, `ukrr`, `era`, or the path of a preset of your own."""
    folder: str | None = Field(None, min_length=1)
    """With `preset`: a folder in which to find, by their names, the files that `inputs` gives no path for."""
    inputs: dict[str, Sources] = {}
    """For each input table: a path, a mapping with the keys below, or a list of either."""
    period: Period = Period()
    simulation: Simulation | None = None
    registry: Registry = Registry()
    counts: Counts = Counts()
    rates: Rates | None = None
    death_rates: DeathRates | None = None
    events: Events = Events()
    facilities: Facilities = Facilities()
    payments: Payments = Payments()
    remaining_life: RemainingLife | None = None
    general_population: GeneralPopulation = GeneralPopulation()
    survival: Survival | None = None
    duration: Duration = Duration()
    economics: Economics | None = None
    burden: Burden | None = None
    pathways: Pathways | None = None
    model: DeclaredModel | None = None
    caseload: Caseload | None = None
    prevention: Prevention | None = None
    budget: Budget | None = None
    frontier: Frontier | None = None
    uncertainty: Uncertainty | None = None
    sensitivity: Sensitivity | None = None
    publish: Publish = Publish()

    @model_validator(mode="before")
    @classmethod
    def _empty_sections(cls, value: Any) -> Any:
        """A section with nothing under it is switched on with its defaults, as is one that another needs."""
        if not isinstance(value, dict):
            return value
        sections = [
            name
            for name, field in cls.model_fields.items()
            if not isinstance(field.default, str | int | float) and name not in ("preset", "folder", "disjoint")
        ]
        filled: dict[str, Any] = {key: {} if item is None and key in sections else item for key, item in value.items()}
        filled = {"frontier": {}, **filled} if "uncertainty" in filled else filled
        return {"death_rates": {}, **filled} if {"remaining_life", "facilities", "events"} & set(filled) else filled

    @field_validator("format_version")
    @classmethod
    def _not_from_the_future(cls, value: int) -> int:
        if value > FORMAT_VERSION:
            raise ValueError(f"this renalflow reads study files up to version {FORMAT_VERSION}; upgrade it")
        return value
