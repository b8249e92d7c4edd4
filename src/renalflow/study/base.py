"""What every section of the study file shares."""

import re
from contextlib import suppress
from datetime import date, datetime
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from renalflow.names import column_name

_BUILT_IN_STRATA = ("age", "year", "sex", "race", "diabetes")
_DATE_FORMS = (
    *("%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%m-%d-%Y", "%d.%m.%Y", "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d"),
    *("%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d-%b-%Y", "%d%b%Y"),
)


class Section(BaseModel):
    """Unknown keys are refused. An attribute's docstring is its entry in the study-file reference."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _one_or_more(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _stratum(name: str) -> str:
    return column_name(name) if column_name(name) in _BUILT_IN_STRATA else name.strip()


def _distinct_names(names: list[str]) -> list[str]:
    if len({column_name(name) for name in names}) < len(names):
        raise ValueError("a column is listed twice; remove one")
    return names


def _as_groupings(value: Any) -> Any:
    """`[year, sex]` is one grouping, and `[]` is the one grouping of everyone."""
    items = _one_or_more(value)
    return [items] if all(isinstance(item, str) for item in items) else items


def _distinct_groupings(groupings: list[list[str]]) -> list[list[str]]:
    return list({frozenset(map(column_name, grouping)): grouping for grouping in groupings}.values())


def without(always: str) -> AfterValidator:
    """Results are always by cohort, or by measure, so naming that among the strata changes nothing."""

    def strip(items: Any) -> Any:
        if items and isinstance(items[0], list):
            return _distinct_groupings([strip(grouping) for grouping in items])
        return items and [name for name in items if column_name(name) != always]

    return AfterValidator(strip)


def _rising(values: list[float]) -> list[float]:
    if any(later <= earlier for earlier, later in pairwise(values)):
        raise ValueError("list these in rising order, each once")
    return values


def _day(written: Any) -> Any:
    """A date as people write it, if it can be only one. With points between its parts, the day is first."""
    if not isinstance(written, str):
        return written
    text, days = re.sub(r"[,\s]+", " ", written.strip()), set()
    for form in _DATE_FORMS:
        with suppress(ValueError):
            days.add(datetime.strptime(text, form).date())
    if len(days) > 1:
        choices = " or ".join(map(str, sorted(days)))
        raise ValueError(f'"{written}" could have the day or the month first. Write {choices}, as year-month-day')
    return days.pop() if days else written


OneOrMore = BeforeValidator(_one_or_more)
Rising = AfterValidator(_rising)

Stratum = Annotated[str, Field(min_length=1), AfterValidator(_stratum)]
Strata = Annotated[list[Stratum], OneOrMore, AfterValidator(_distinct_names)]
Groupings = Annotated[list[Strata], BeforeValidator(_as_groupings), AfterValidator(_distinct_groupings)]
Age = Annotated[int, Field(ge=0, le=130)]
Ages = Annotated[list[Age], Field(min_length=1), Rising]
Year = Annotated[int, Field(ge=1800, le=2300)]
Day = Annotated[date, BeforeValidator(_day)]
Proportion = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Confidence = Annotated[float, Field(ge=0.5, lt=1)]
