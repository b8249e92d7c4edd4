"""Deaths and time at risk, summed to the cells of the death rates."""

import math
from collections.abc import Sequence

from renalflow import sql
from renalflow.analyses.banding import band_of, bands_in, merge, widen
from renalflow.analyses.strata import with_strata
from renalflow.analyses.survival.times import Times
from renalflow.methods.ages import from_starts, gaps
from renalflow.methods.base import DAYS_PER_YEAR
from renalflow.names import UNKNOWN, not_diabetic
from renalflow.problems import InputError, caution, listed
from renalflow.rows import Record, Rows, groups_of, notes, total
from renalflow.study.rates import USRDS_AGES, USUAL_CELLS, DeathRates


def cells_of(columns: Sequence[str], settings: DeathRates) -> list[str]:
    return settings.by if settings.by is not None else [name for name in USUAL_CELLS if name in columns]


def split_by_age(times: Times, settings: DeathRates) -> Rows:
    """Each patient's time, divided among the ages at which it was lived. A `year` here is that of onset."""
    by = cells_of([name for name in times.columns if name != "year"], settings)
    strata = times.strata([name for name in by if name != "age"], "death_rates.by")
    times.warn_of_changes(by, "death_rates.by")
    bands = from_starts([0, *(settings.ages or USRDS_AGES)] if "age" in by else [0])
    age = "0"
    if "age" in by:
        times.strata(["age"], "death_rates.by")
        if sql.count(times.connection, f"{times.rows} WHERE exact_age IS NULL AND age <> '{UNKNOWN}'"):
            raise InputError(
                "patients grow older during follow-up, so death rates by age need each one's age as a number, not a "
                "band. Supply that in survival_times, or supply the table exposure.",
                "death_rates",
            )
        age = "exact_age"
    values = ", ".join(f"('{band}', {band.start}, '{band.stop}'::DOUBLE)" for band in bands)
    # No column of the patients' can have these names, since hyphens in headers become underscores.
    label, start, stop = '"-label"', '"-start"', '"-stop"'
    lived = f"least({age} + {times.time}, {stop}) - greatest({age} + {times.entry}, {start})"
    # A death on reaching a band's first age belongs to the band just left, unless no time was lived at all.
    ends_here = (
        f"{age} + {times.time} <= {stop} AND ({age} + {times.time} > {start} OR {age} = {start} AND time = 0)"
        f" AND {age} < {stop}"
    )
    selected = ", ".join(f"{value} AS {sql.name(name)}" for name, value in strata.items())
    query = f"""
        SELECT {selected}, coalesce({label}, '{UNKNOWN}') AS age,
            sum((CASE WHEN {label} IS NULL THEN {times.time} - {times.entry}
                ELSE {lived} END)::DECIMAL(38, 18))::DOUBLE AS person_years,
            count(*) FILTER (event = 1 AND coalesce({ends_here}, true)) AS deaths
        FROM (FROM {times.apart(strata.values()).rows}) LEFT JOIN (VALUES {values}) AS band({label}, {start}, {stop})
            ON {age} IS NOT NULL AND ({lived} > 0 OR {ends_here})
        GROUP BY ALL
    """
    rows = Rows.query("inputs.exposure", times.connection, query)
    return Rows(rows.name, [name for name in rows.columns if name != "age" or "age" in by], rows.records)


def _young_as_nondiabetic(rows: list[Record], below: int) -> list[Record]:
    young = [row["age"] != UNKNOWN and band_of(row["age"]).stop <= below for row in rows]
    levels = sorted({row["diabetes"] for row in rows})
    label = not_diabetic(levels)
    if label is None:
        if any(young) and len(levels) > 1:
            caution(
                f"None of the diabetes labels ({listed(levels)}) is `no`, so patients under {below} keep their own."
            )
        return rows
    return [row | {"diabetes": label} if is_young else row for row, is_young in zip(rows, young, strict=True)]


def tabulate(exposure: Rows, settings: DeathRates, made_from: str) -> tuple[list[Record], list[str]]:
    """The rows of the table `exposure`, and their strata."""
    by = cells_of(exposure.columns, settings)
    cells = []
    for _, rows in groups_of(with_strata(exposure, by, "death_rates.by"), ["cohort"]):
        own = bands_in(row["age"] for row in rows)
        band = dict.fromkeys((row["age"] for row in rows), UNKNOWN)
        if "age" in by and settings.ages:
            band = widen(own, settings.ages, "death_rates.ages")
        elif "age" in by:
            band = merge({"exposure": own}, "Sum them to bands that all share with death_rates.ages.")
        if "age" in by and "diabetes" in by:
            rows = _young_as_nondiabetic(rows, settings.nondiabetic_below)
        banded = [row | {"age": band[row["age"]], "age_from": row["age"]} for row in rows]
        for labels, same in groups_of(banded, ["cohort", *by]):
            years, deaths = (total(row[name] for row in same) for name in ("person_years", "deaths"))
            aged = labels.get("age", UNKNOWN) != UNKNOWN
            absent = gaps(band_of(labels["age"]), bands_in(row["age_from"] for row in same)) if aged else []
            note = notes(
                math.isnan(deaths) and "the deaths are missing",
                math.isnan(years) and "the person-years are missing",
                absent and made_from == "exposure" and f"no rows for ages {listed(absent)}",
            )
            cells.append(
                labels
                | {
                    "days": years * DAYS_PER_YEAR,
                    "person_years": years,
                    "deaths": deaths,
                    "made_from": made_from,
                    "note": note,
                }
            )
    return cells, by
