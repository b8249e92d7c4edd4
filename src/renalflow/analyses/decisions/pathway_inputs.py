"""What the pathways take from the settings and from earlier results. Arrays are by (age at onset, draw)."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from renalflow.analyses.banding import band_of, middles
from renalflow.analyses.decisions.estimated_hazards import Hazard as Hazard
from renalflow.analyses.decisions.estimated_hazards import bands_with_rates, of_death_rates, of_fit
from renalflow.analyses.economics.cohort_patients import pooled_curves
from renalflow.analyses.options import Case
from renalflow.analyses.strata import label_columns, matching
from renalflow.methods.base import Floats, floats
from renalflow.names import UNKNOWN
from renalflow.problems import InputError, caution, listed, suggest
from renalflow.rows import Record, Rows
from renalflow.study.decisions.pathways import Care, Pathways, Transplant
from renalflow.study.economics import Economics

DIALYSIS = "dialysis"


def first_given(*values: Any) -> Any:
    return next((value for value in values if value is not None), None)


def stacked(values: list[Any]) -> Floats:
    return np.stack(np.broadcast_arrays(*map(np.atleast_1d, values))).astype(float)


def of_name(rows: Rows, column: str, name: str) -> Rows:
    return rows.where(**{column: matching(name, rows.distinct(column)) or name})


@dataclass(frozen=True)
class Source:
    """Where the figures for dialysis, or for one strategy's graft, are found."""

    case: Case
    settings: Pathways
    care: Care
    name: str

    @property
    def treatment(self) -> str:
        return self.care.treatment or self.name

    @property
    def economics(self) -> Economics:
        return self.case.study.economics or Economics()

    def missing(self, what: str, key: str, remedy: str) -> InputError:
        section = f"transplants.{self.name}" if isinstance(self.care, Transplant) else DIALYSIS
        return InputError(
            f"nothing gives {what} for {self.name}. Set it here, or {remedy}", f"pathways.{section}.{key}"
        )

    def cohorts(self) -> Rows:
        table = "cohorts" if self.case.has("cohorts") else "inputs.cohorts"
        return of_name(self.case.read(table), "treatment", self.treatment)


def patients(dialysis: Source) -> list[Record]:
    """Rows of `age`, `onset_age` and `patients`."""
    if given := dialysis.settings.patients:
        return [{"age": str(age), "onset_age": age, "patients": given[age]} for age in sorted(given)]
    rows = dialysis.cohorts().records
    middle = middles(row["age"] for row in rows)
    found = [
        {
            "age": row["age"],
            "onset_age": first_given(row.get("onset_age"), middle.get(row["age"]), np.nan),
            "patients": first_given(row.get("patients"), np.nan),
        }
        for row in rows
    ]
    if not found or any(np.isnan(row["onset_age"] + row["patients"]).any() for row in found):
        raise InputError(
            f"nothing gives the number and ages of all who start {dialysis.treatment}. Set them here, as in {{40: 120,"
            " 60: 300}, or give them in the table cohorts, or add an economics section.",
            "pathways.patients",
        )
    return found


def weights(source: Source) -> tuple[Any, Any]:
    """The utility and the disability weight."""
    treatments = source.economics.treatments
    in_economics = source.economics.treatment(matching(source.treatment, treatments) or "").disability_weight
    counted = (row["disability_weight"] for row in of_name(source.case.read("dalys"), "treatment", source.treatment))
    utility, weight = source.care.utility, first_given(source.care.disability_weight, in_economics, *counted)
    if utility is not None:
        return utility, first_given(weight, 1 - utility)
    if weight is None:
        raise source.missing("a utility", "utility", "give its disability weight in economics.")
    return 1 - weight, weight


def wait(source: Source, given: float | None) -> Floats:
    medians = of_name(source.case.read("transplant_waits"), "cohort", source.treatment).where(year=None)
    years = first_given(given, *(row["median_days"] / 365.25 for row in medians))
    if years is None:
        raise source.missing("the wait", "wait", "add patients, transplants and a survival section. It may be 0.")
    return np.atleast_2d(floats(years))


def _death_cells(source: Source) -> tuple[str, Rows]:
    rates, usual = source.case.read("death_rates"), ["transplant"] if isinstance(source.care, Transplant) else []
    names = [source.care.cohort] if source.care.cohort else [source.treatment, *usual]
    if not rates.has("age"):
        raise source.missing("the death rate", "death_rate", "add a death_rates section by age.")
    if not (cohort := first_given(*(matching(name, rates.distinct("cohort")) for name in names))):
        choices = suggest(names[0], rates.distinct("cohort"))
        raise source.missing("the death rate", "death_rate", f"name its `cohort` of death_rates. {choices}")
    rates = rates.where(cohort=cohort)
    years, year = rates.distinct("year"), source.settings.year or source.economics.year
    if year and years and year not in years:
        raise InputError(f"the death rates of {cohort} are for {listed(years)}, not {year}.", "pathways.year")
    return cohort, rates.where(year=year or years[-1]) if years else rates


def death_hazard(source: Source, youngest: float) -> Hazard:
    """By age, before any hazard ratio."""
    if (constant := source.care.death_rate) is not None:
        return lambda age: floats(age * constant)
    cohort, cells = _death_cells(source)
    if not (bands := bands_with_rates(cells)):
        raise source.missing("the death rate", "death_rate", f"give the cohort {cohort} deaths at known ages.")
    holes = bands[0].start > youngest or any(a.stop < b.start for a, b in pairwise(bands))
    if holes or bands[-1].stop < source.settings.max_age:
        caution(
            f"The death rates of {cohort} do not cover every age of the pathways. A missing age takes the rate of the"
            " next younger band, or else of the youngest."
        )
    return of_death_rates(source.case, cohort, cells)


def failure_hazard(
    source: Source, graft: Transplant, ages: Floats, deaths: Hazard
) -> Callable[[Floats, Floats], Floats]:
    """The hazard of a return to dialysis between two times since a transplant at `ages`.

    A graft curve ends by failure or death, so the deaths that its patients had are taken out of it: those at their
    ages, up to the end of the data. Later ageing then adds deaths, and takes no failures away. Past the data the
    curve's hazard stays at least that of their second half, or a curve that flattens would make grafts last for ever.
    """
    if (constant := graft.failure_rate) is not None:
        return lambda start, end: floats((end - start) * constant)
    durations, cohort = source.case.read("durations"), graft.graft_cohort or f"{source.treatment}_graft"
    own = pooled_curves(of_name(durations, "cohort", cohort))
    fits = [fit for fit in own if fit["distribution"] and fit.get("age") != UNKNOWN]
    fits = [fit for fit in fits if graft.graft_by_age or not fit.get("age")]
    if not fits:
        choices = suggest(cohort, durations.distinct("cohort"))
        remedy = f"fit a survival curve to the cohort {cohort} as a whole or by age, or name its `graft_cohort`."
        raise source.missing(
            "graft failure", "failure_rate", f"{remedy} {choices if durations.records else ''}".strip()
        )
    banded, whole = ([fit for fit in fits if bool(fit.get("age")) == by_age] for by_age in (True, False))
    distances = [np.maximum(b.start - ages, ages - b.stop + 1e-9).clip(0) for b in (band_of(f["age"]) for f in banded)]
    chosen = np.argmin([*distances, *(0 * ages + 1e-12 for _ in whole)], axis=0)
    fits = banded + whole
    strata = label_columns("durations", fits[0])
    curves = {at: of_fit(source.case, fits[at], {name: fits[at][name] for name in strata}) for at in np.unique(chosen)}
    observed_to = floats([first_given(fit["observed_to"], np.inf) for fit in fits])[chosen]
    mean_ages = floats([np.nan if fit.get("age") else first_given(fit["onset_age"], np.nan) for fit in fits])[chosen]
    theirs = np.where(np.isnan(mean_ages), ages, mean_ages)

    def ended(start: Floats, end: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            return floats(sum(np.where(chosen == at, curve(end) - curve(start), 0) for at, curve in curves.items()))

    last_rate = ended(observed_to / 2, observed_to) / (observed_to / 2)

    def hazard(start: Floats, end: Floats) -> Floats:
        lost = np.maximum(ended(start, end), np.where(start >= observed_to, last_rate * (end - start), 0))
        age = theirs + np.minimum(start, observed_to)
        return floats(np.clip(np.nan_to_num(lost, nan=1e3) - (deaths(age + (end - start)) - deaths(age)), 0, 1e3))

    return hazard
