"""Whether the survival times are rounded, as the study declares and as the data show."""

from renalflow import sql
from renalflow.analyses.survival.times import PER_YEAR, Times
from renalflow.methods.rounding import Rounding
from renalflow.problems import InputError, caution
from renalflow.study.survival.curves import Survival

_SETTING = "survival.time_rounding"
_FEWEST_TO_JUDGE = 10
_COARSE = 1 / 50
"""A unit matters if it is over this share of the median time to an event."""
_PRINTED = 0.02
"""A month that was written in years or in days is within this share of a month of being whole."""


def _check_whole(times: Times, unit: str) -> None:
    for column in (name for name in ("time", "entry") if name in times.columns):
        found = times.connection.execute(
            f"SELECT source_file, source_line, {column} FROM {times.rows}"
            f" WHERE abs({column} - round({column})) > 1e-6 ORDER BY ALL LIMIT 1"
        ).fetchall()
        for file, line, value in found:
            raise InputError(
                f"{file}, line {line}, {column}: {value:.10g} is not a whole number of {unit}. Fix the cell, set"
                " survival.time_unit to the unit that the times were rounded to, or remove this key.",
                _SETTING,
            )


def _warn_if_coarse(times: Times, given_in: str) -> None:
    for unit in ("years", "months"):
        units = f"({times.time} * {PER_YEAR[unit]})"
        patients, furthest, longest, typical = times.connection.execute(
            f"SELECT count(*), max(abs({units} - round({units}))), max({units}), median({units}) FILTER (event = 1)"
            f" FROM {times.rows}"
        ).fetchall()[0]
        whole = patients >= _FEWEST_TO_JUDGE and furthest <= _PRINTED < longest
        if whole and typical is not None and typical * _COARSE < 1:
            convert = "" if unit == given_in else f"give them in {unit} and "
            caution(
                f"Every survival time is a whole number of {unit}, but they were fitted as exact, which biases fitted"
                f" curves and durations. If they were rounded, {convert}set {_SETTING} to down (completed {unit}),"
                " nearest or up."
            )
            return


def _warn_of_early_entry(times: Times, unit: str) -> None:
    late = "entry" in times.columns and sql.count(times.connection, f"{times.rows} WHERE entry > 0")
    if late and sql.count(times.connection, f"{times.rows} WHERE entry = 0"):
        caution(
            f"An entry of 0 is taken as followed from onset, though in whole {unit} it may be a later one that was"
            " rounded to 0. If some are, fitted early survival is too high: leave those patients out with `exclude`."
        )


def declared_rounding(times: Times, settings: Survival) -> Rounding | None:
    """As `rounding_of`, for a step that leaves the checks and warnings to another."""
    if settings.time_rounding is None or times.name == "follow_up":
        return None
    return Rounding(settings.time_rounding, 1 / PER_YEAR[settings.time_unit or "years"])


def rounding_of(times: Times | None, settings: Survival) -> Rounding | None:
    """The declared rounding, which the times must bear out. With none, times that look rounded draw a warning."""
    unit = settings.time_unit or "years"
    if times is None or times.name == "follow_up":
        if settings.time_rounding:
            raise InputError(
                "this is for the input table survival_times, which the study does not have. Remove it.", _SETTING
            )
        return None
    if settings.time_rounding is None:
        _warn_if_coarse(times, unit)
        return None
    _check_whole(times, unit)
    if times.intervals and settings.covariates:
        caution(
            "Where a covariate changes during a patient's follow-up, the fits of rounded times take the patient to be"
            " censored and to enter again, and so leave out part of the unit in which it changes."
        )
    if settings.time_rounding != "up" and unit != "days":
        _warn_of_early_entry(times, unit)
        later = "a whole" if settings.time_rounding == "down" else "half a"
        caution(
            "Kaplan-Meier curves, cumulative incidence and death rates take the rounded times as they are written. So"
            f" observed survival at a time counts the events of up to {later} {unit.removesuffix('s')} later, and lies"
            " under the fitted curve."
        )
    return declared_rounding(times, settings)
