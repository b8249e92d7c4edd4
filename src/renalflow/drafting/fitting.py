"""Which input table a sample is, and which of its headers is which column."""

import re
from dataclasses import dataclass, field

from renalflow.catalog.fields import Field, InputTable
from renalflow.catalog.inputs import INPUTS
from renalflow.catalog.registry.patient_inputs import BIRTHS
from renalflow.drafting.samples import Sample
from renalflow.intake.codes import is_missing, is_withheld, read_label
from renalflow.intake.known import Known
from renalflow.intake.time_names import intervals_among
from renalflow.intake.usual_names import letters, likely_headers, names_table

YEAR = re.compile(r"(?<!\d)(?:1[89]|2[01])\d\d(?!\d)")
_DATE = re.compile(r"\d+[-/. ]+\w+[-/., ]+\d+|\d+[^\W\d]{3,}\d+|[^\W\d]{3,}[-. ]+\d+|\d{4}[-/年]\d|^\d{5,8}(\.0+)?$")
_FIGURE = re.compile(r"[^\w]*(?:[A-Za-z]{1,3}[$ ] ?)?\d(?!.*[^\W\d]{4})")
_MOST_BESIDE_INDEX = 6
_OF_ANY_TABLE = {"age", "sex", "year", "cohort", "measure"}


@dataclass(frozen=True)
class Series:
    """Headers that differ only in a year or a sex, which is the * of `pattern`."""

    names: str
    pattern: str
    headers: tuple[str, ...]


@dataclass
class Fit:
    """`columns` gives each of our columns its likely headers: more than one where they cannot be told apart.

    `elsewhere` are the headers that are left to another table, which is read from the same file. A `download`
    has its columns without any setting.
    """

    sample: Sample
    table: InputTable
    columns: dict[str, list[str]] = field(default_factory=dict)
    wide: tuple[str, Series] | None = None
    sheet_as: str | None = None
    elsewhere: list[str] = field(default_factory=list)
    download: Known | None = None

    @property
    def present(self) -> set[str]:
        spread = [self.wide[0], self.wide[1].names] if self.wide else []
        return {*self.columns, *spread, *filter(None, [self.sheet_as])}

    @property
    def missing(self) -> list[str]:
        if self.download:
            return []
        present = self.present
        present |= {own.name for own in self.table.fields if own.stand_in and own.stand_in.column in present}
        names = [own.name for own in self.table.fields if own.required and own.name not in present]
        return names + list(self.table.one_of[:1] if not present & set(self.table.one_of) else ())

    @property
    def exact(self) -> set[str]:
        """The columns that intake finds by itself."""
        return {name for name, found in self.columns.items() if list(map(letters, found)) == [letters(name)]}

    @property
    def named(self) -> bool:
        titles = self.sample.titles if len(self.sample.titles) == 1 else []
        return any(names_table(name, self.table.name) for name in (self.sample.stem, *titles))

    @property
    def is_likely(self) -> bool:
        """One that lacks a column must have figures or labels in another that it needs, and that not any table has."""
        needed = {own.name for own in self.table.fields if own.required} | set(self.table.one_of)
        telling = [self.columns[name][0] for name in (needed - _OF_ANY_TABLE) & set(self.columns)]
        if self.missing and not (self.wide or any(map(self.sample.values, telling))):
            return self.named and bool(self.present) and not telling
        return self.score[2] > (0 if self.named else 1)

    @property
    def further(self) -> list[str]:
        used = {header for found in self.columns.values() for header in found}
        used |= set(self.wide[1].headers if self.wide else ()) | set(self.elsewhere)
        return [header for header in self.sample.headers if header and header not in used]

    @property
    def score(self) -> tuple[bool, bool, int, int]:
        declared = {own.name for own in self.table.fields if own.required or own.kind != "identifier"}
        if self.table.name == "patients" and not self.present & {"birth_date", "birth_year", "first_service_date"}:
            return not self.missing, self.named, min(len(self.present), 2), -1  # survival times have ages and sexes too
        return not self.missing, self.named, len(self.present & declared), len(self.exact)


def _sex(text: str) -> bool:
    return read_label(text, "sex") in ("male", "female")


def _series(headers: list[str]) -> list[Series]:
    groups: dict[tuple[str, str], list[str]] = {}
    for header in headers:
        sexes = [word for word in re.finditer(r"[^\W\d_]+", header) if _sex(word[0])]
        for names, found in (("year", list(YEAR.finditer(header))), ("sex", sexes)):
            if len(found) == 1 and "*" not in header:
                pattern = f"{header[: found[0].start()]}*{header[found[0].end() :]}"
                groups.setdefault((names, pattern), []).append(header)
    return [Series(names, pattern, tuple(same)) for (names, pattern), same in groups.items() if len(same) > 1]


def _sheet_as(titles: list[str], table: InputTable) -> str | None:
    if len(titles) < 2:
        return None
    if all(len(YEAR.findall(title)) == 1 for title in titles):
        return None if table.of_registry else "year"
    if all(map(_sex, titles)):
        return "sex"
    numbered = all(len(re.findall(r"\d+(?:\.\d+)?", title)) == 1 for title in titles)
    return "time" if numbered and table.name == "survival_points" else None


def _widen(fit: Fit) -> None:
    """Headers that are bare years or sexes do not say what their cells hold, so the file's name must."""
    wanted = [name for name in (*fit.missing, *fit.table.one_of) if fit.table.field(name).kind == "number"]
    for name in wanted if fit.missing else ():
        found = [
            series
            for series in _series(fit.further)
            if series.names not in fit.present
            and (likely_headers(fit.table.name, name, [series.pattern]) if letters(series.pattern) else fit.named)
        ]
        if len(found) == 1:
            fit.wide = name, found[0]
            return


def holds_dates(sample: Sample, header: str) -> bool:
    cells = [text for text in sample.values(header) if not is_missing(text)]
    return sum(bool(_DATE.search(text)) for text in cells) > len(cells) / 2


def _suits(sample: Sample, header: str, own: Field) -> bool:
    """Of a patient's columns: `Died` may hold a date or a yes, and `Age at last visit` is no last visit."""
    cells = [text for text in sample.values(header) if not is_missing(text)]
    if not cells or own.kind not in ("date", "year", "number", "choice"):
        return True
    years = all(YEAR.fullmatch(text.removesuffix(".0")) for text in cells)
    if holds_dates(sample, header):
        return own.kind == "date" or (own.kind == "number" and all(text.isdigit() for text in cells))
    if own.kind == "number":
        return any(re.fullmatch(r"[-+]?[\d.,]+", text) for text in cells)
    return own.kind == "choice" or (years and (own.kind == "year" or own.partial))


def holds_figures(sample: Sample, header: str) -> bool:
    cells = [text for text in sample.values(header) if not is_missing(text) and not is_withheld(text)]
    return sum(bool(_FIGURE.match(text)) for text in cells) >= len(cells) / 2


def _numbers_rows(sample: Sample, header: str) -> bool:
    cells = [text.removesuffix(".0") for (text,) in sample.cells(header) if _FIGURE.match(text)]
    return len(cells) > 2 and any(cells == [str(first + at) for at in range(len(cells))] for first in (0, 1))


def _could_hold(fit: Fit, header: str, name: str) -> bool:
    """Whatever a header says, words are no figures, and the `Index` of a download numbers its rows."""
    if name == "index":
        return fit.named or not (_numbers_rows(fit.sample, header) or len(fit.sample.headers) > _MOST_BESIDE_INDEX)
    return fit.table.of_patients or fit.table.field(name).kind != "number" or holds_figures(fit.sample, header)


def _take_interval(fit: Fit) -> None:
    """A start and a stop, in place of any other time. Intake decides where there is a column `time` too."""
    for interval in intervals_among(fit.further) if "time" not in fit.present else ():
        suits = all(_suits(fit.sample, interval[name], fit.table.field(name)) for name in ("entry", "time"))
        plain = letters(interval["entry"]) in ("tstart", "t0") or not likely_headers(
            fit.table.name, "time", fit.further
        )
        if suits and plain and "0" in {text.partition(".")[0] for text in fit.sample.values(interval["entry"])}:
            fit.columns |= {name: [header] for name, header in interval.items()}
            return


def _guess(fit: Fit, name: str) -> list[str]:
    """One kind of birth is enough."""
    found = [header for header in likely_headers(fit.table.name, name, fit.further) if _could_hold(fit, header, name)]
    if not found or not fit.table.of_patients:
        return found
    if name in BIRTHS and fit.present & set(BIRTHS):
        return []
    suited = [header for header in fit.further if _suits(fit.sample, header, fit.table.field(name))]
    return likely_headers(fit.table.name, name, suited)


def _fit(sample: Sample, table: InputTable) -> Fit:
    fit = Fit(sample, table)
    for own in table.fields:
        named = (header for header in fit.further if letters(header) == letters(own.name))
        if found := [header for header in named if _could_hold(fit, header, own.name)]:
            fit.columns[own.name] = found
    if table.name == "survival_times":
        _take_interval(fit)
    _widen(fit)
    optional = ["sex", "year"] if table.keeps_further and not table.of_registry else []
    for name in (*(own.name for own in sorted(table.fields, key=lambda own: not own.required)), *optional):
        if name not in fit.present and (found := _guess(fit, name)):
            fit.columns[name] = found
    if fit.columns.get("mx") == ["M(x)"] and "qx" in fit.present:
        del fit.columns["mx"]  # it is an actuary's sum, which intake passes over too
    if "age_at_start" in fit.present - fit.exact and not (fit.named or "first_service_date" in fit.present):
        del fit.columns["age_at_start"]  # it may be the age at a transplant or an admission
    if (column := _sheet_as(sample.titles, table)) not in fit.columns:
        fit.sheet_as = column
    return fit


def fits_of(sample: Sample) -> list[Fit]:
    """The tables that it could be, the likeliest first. One column alone makes no table, unless the name agrees."""
    fits = (_fit(sample, table) for table in INPUTS.values())
    return sorted((fit for fit in fits if fit.is_likely), key=lambda fit: fit.score, reverse=True)
