"""Deaths, admissions and transplants, and the days at risk of them, in the cells of the death rates."""

from collections.abc import Iterator, Mapping

from renalflow.methods.base import DAYS_PER_YEAR
from renalflow.names import column_name
from renalflow.registry.conventions import entry_words, say_conventions
from renalflow.registry.rules import Rules, lowered
from renalflow.registry.strata import Strata, available
from renalflow.rows import Record
from renalflow.study.model import Study
from renalflow.study.rates import USRDS_AGES, USUAL_CELLS, DeathRates

RECIPIENTS = "(FROM after_transplant WHERE cohort <> 'unknown_donor')"

_DEATHS = {"days": "sum(days)", "deaths": "sum(events)"}
_MOMENTS = {
    "n": "count(*)",
    "days": "sum(days)",
    "events": "sum(events)",
    "events_events": "sum(events * events)",
    "events_days": "sum(events * days)",
    "days_days": "sum(days * days)",
}
_SCATTER = (
    "SELECT * EXCLUDE (n, events_events, events_days, days_days), CASE WHEN n > 1 THEN"
    " (events_events - 2 * events_days * events / days + days_days * (events / days) ^ 2) * n / (n - 1) END AS scatter"
)


class TimeAtRisk:
    """`cells` places the rows of deaths and admissions."""

    def __init__(self, rules: Rules, study: Study, settings: DeathRates) -> None:
        self.rules, self._settings, events = rules, settings, study.events
        self._entry = entry_words("death_rates", settings.entry_day, study.registry.entry_day)
        rules.set(
            entry_day=settings.entry_day or study.registry.entry_day,
            settled_days=study.registry.settled_days,
            excluded_causes=lowered(events.excluded_causes),
            censored_causes=lowered(events.censored_causes),
            censor_at=list(events.censor_at),
        )
        rules.run("breaks", "time_at_risk")
        self.by = settings.by if settings.by is not None else [n for n in USUAL_CELLS if n in available(rules)]
        self.cells = self.strata(self.by)

    def strata(
        self, by: list[str], further_age: int = 0, table: str = "event_rates", setting: str = "death_rates.by"
    ) -> Strata:
        ages = sorted({*(self._settings.ages or USRDS_AGES), further_age})
        return Strata(self.rules, by, ages, table, setting, self._settings.nondiabetic_below)

    def by_cohort(self, strata: Strata, rows: str, labels: list[str], sums: Mapping[str, str]) -> str:
        """As `Strata.summed`, by cohort too. The rows are summed once, and the sums then go to each cohort."""
        strata.merge(rows, ["modality", "is_settled", "ends_at_transplant", *labels], sums, "merged_years")
        totals = {name: f"sum({name})" for name in sums}
        return strata.summed("in_cohorts(merged_years)", ", ".join(["cohort", *labels]), totals)

    def exposure(self) -> list[Record]:
        summed = self.by_cohort(self.cells, "death_years", [], _DEATHS | {"n": "count(*)"})
        cells = self.rules.records(f"SELECT * EXCLUDE (n) FROM ({self.cells.named(summed)})")
        self._say_conventions()
        return [_with_years(cell) | {"made_from": "patients"} for cell in cells]

    def _say_conventions(self) -> None:
        below, recoded = self._settings.nondiabetic_below, "(FROM people WHERE false)"
        if below and "diabetes" in map(column_name, self.by):
            ever_young = f"first_new_year > {self.rules.period['first_year'] - below}"  # spares the others' years
            young = self.strata(["diabetes"]).placed(f"(FROM death_years WHERE {ever_young} AND age < {below})")
            recoded = f"(FROM {young} JOIN traits USING (patient_number) WHERE k0 <> diabetes)"
        self.rules.bind("recoded_children", recoded)
        say_conventions(self.rules, "time_at_risk", nondiabetic_below=below, **self._entry)


class Events(TimeAtRisk):
    def __init__(self, rules: Rules, study: Study, settings: DeathRates) -> None:
        super().__init__(rules, study, settings)
        numbers = {name: value for name, value in vars(study.events).items() if isinstance(value, int)}
        rules.set(**numbers, payment_delay_days=study.registry.payment_delay_days)
        rules.run("events")
        self._under_age = study.events.transplant_under_age

    def placings(self, further: list[str]) -> Iterator[tuple[str, Strata]]:
        """The views of events, with their cells and then any `further` strata.

        First transplants are by year and age only.
        """
        setting = "facilities.by" if further else "death_rates.by"
        yield "admission_events", self.strata([*self.by, *further], setting=setting)
        by = [name for name in self.by if name in ("year", "age")]
        yield "first_transplant_events", self.strata([*by, *further], self._under_age, setting=setting)

    def event_exposure(self) -> list[Record]:
        found = []
        for rows, cells in self.placings([]):
            moments = self.by_cohort(cells, rows, ["event"], _MOMENTS)
            found += self.rules.records(cells.named(f"({_SCATTER} FROM {moments})"))
        return list(map(_with_years, found))

    def deaths_by_cause(self) -> list[Record]:
        summed = self.by_cohort(self.cells, "counted_deaths", ["death_cause"], {"deaths": "count(*)"})
        return self.rules.records(self.cells.named(summed))

    @property
    def recipients_by(self) -> list[str]:
        return [name for name in self.by if name != "modality"]

    def after_transplant(self) -> tuple[list[Record], list[str]]:
        """Deaths and time at risk for everyone and by each stratum, and those strata."""
        strata = self.recipients_by
        sums = {"patients": "count(*)", **_DEATHS}
        groupings = [[], *([name] for name in strata)]
        cells = [
            cell
            for by in groupings
            for cell in self.strata(by, table="transplant_death_rates").tally(RECIPIENTS, "cohort, phase", sums)
        ]
        return list(map(_with_years, cells)), strata


def _with_years(cell: Record) -> Record:
    return cell | {"person_years": cell["days"] / DAYS_PER_YEAR}
