"""How one sheet is to be read: by the study's keys, then a known download's, then those that can be detected."""

import warnings
from dataclasses import dataclass, field, replace

from renalflow.catalog.fields import InputTable
from renalflow.fault_list import note_taken_as
from renalflow.intake.captions import Captions
from renalflow.intake.detection import HEADING, detect
from renalflow.intake.downloads import Download, matching, recognise
from renalflow.intake.header import Header, find_header
from renalflow.intake.headings import is_figure, is_word
from renalflow.intake.long import by_measure
from renalflow.intake.periods import MID_YEAR
from renalflow.intake.sheet import Sheet
from renalflow.names import column_name
from renalflow.problems import InputError, StudyWarning, caution, listed
from renalflow.study.inputs import Source


@dataclass(frozen=True)
class Plan:
    """`own` is the study's source, and `source` has the keys added to it. `sheet` is the reading that they are for.

    `complete` says that the study's keys name all the columns. `doubts` are as in Detected.
    """

    sheet: Sheet
    header: Header
    own: Source
    source: Source
    complete: bool
    download: Download | None = None
    doubts: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)

    @property
    def is_wanted(self) -> bool:
        """Whether it is one of the sheets in which its download has the table."""
        return bool(self.download and matching([self.download.sheets], [self.sheet.title]))

    @property
    def taken_as(self) -> dict[str, str]:
        header, source = self.header, self.source
        found = {
            "download": self.download and self.download.name,
            **self.sheet.taken_as,
            "header_line": str(header.line),
            "header_rows": str(source.header_rows) if (source.header_rows or 0) > 1 else None,
            "wide": source.wide and not self.own.wide and " and ".join(source.wide.each_name),
            "units": ", ".join(
                f"{name} in {unit}" for name, unit in source.units.items() if name not in self.own.units
            ),
        }
        return {key: value for key, value in found.items() if value}


def _header(readings: list[Sheet], table: InputTable, source: Source, setting: str) -> Header:
    """With `long`, that of its first measure."""
    return find_header(readings, table, next(iter(by_measure(source, table, setting).values())), setting)


def _fits(readings: list[Sheet], table: InputTable, source: Source, setting: str) -> bool:
    """Whether the source reads the sheet. A title with the words "population" and "age" is no header."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", StudyWarning)
        try:
            header = _header(readings, table, source, setting)
        except InputError:
            return False
    captions = Captions.of(header, table, source)
    rows = [row for row in captions.first if any(row)]
    cells = [row[at] for row in rows for at in header.amounts(table) if at < len(row)]
    if header.sheet.fallback:
        separated = [sheet for sheet in readings if not sheet.fallback]
        ragged = sum(len(row) == len(header.cells) for row in rows) < len(rows) / 2
        has_words = bool(captions.metadata) or any(map(is_word, cells))
        if ragged or (has_words and detect(separated, table, source, setting)):
            return False
    only_words = any(map(is_word, cells)) and not any(map(is_figure, cells))
    return not (captions.header_goes_on or only_words or (captions.metadata and not rows))


def _reading_of(header: Header, readings: list[Sheet]) -> Sheet:
    """As the file has it, where the header's own sheet may have been unpacked."""
    return next(each for each in readings if each.taken_as == header.sheet.taken_as)


def plan_sheet(readings: list[Sheet], table: InputTable, own: Source, setting: str) -> Plan:
    if not table.by_age:
        header = _header(readings, table, own, setting)
        return Plan(_reading_of(header, readings), header, own, own, True)
    complete, source, doubts, unread = _fits(readings, table, own, setting), own, [], []
    if known := None if own.download else recognise(readings, table.name):
        note_taken_as(readings[0].name, {"download": known.download.name})
        source = known.source(own, complete)
        readings = [known.sheet] if known.sheet and not complete else readings
    if not complete and not (known and _fits(readings, table, source, setting)):
        found = detect(readings, table, source, setting, is_known=bool(known))
        if found and _fits([found.sheet], table, found.source, setting):
            readings, source, doubts, unread = [found.sheet], found.source, found.doubts, found.unread
    header = _header(readings, table, source, setting)
    return Plan(
        _reading_of(header, readings), header, own, source, complete, known.download if known else None, doubts, unread
    )


def _with_download(plan: Plan) -> Source:
    """The keys of the download that can only be given to columns that the file turned out to have."""
    source, download, ours = plan.source, plan.download, plan.header.ours
    if not download:
        return source
    values = {column_name(name): recoded for name, recoded in source.values.items()}
    for name, recoded in download.values.items():
        own = values.get(name, {})
        if name in ours and "*" not in own and (name == "age" or not plan.complete):
            values[name] = own | {old: new for old, new in recoded.items() if old.lower() not in map(str.lower, own)}
    where = dict(source.where)
    for pattern, kept in download.where.items():
        if HEADING in plan.doubts and matching([pattern], [HEADING]):
            where.setdefault(HEADING, kept)
    return source.model_copy(update={"values": values, "where": where})


def _reference_date(plan: Plan, captions: Captions, setting: str) -> str | None:
    """A study that names the columns itself has its years as they are written, until it says otherwise."""
    day = (plan.download and plan.download.reference_date) or captions.reference_date()
    if plan.source.reference_date or not day or day == MID_YEAR:
        return plan.source.reference_date
    if not plan.complete:
        return day
    caution(
        f"{plan.sheet.name}: the population is that of {day}, and is used as that of mid-year. For the mean of the"
        f" figures at each year's start and end, set reference_date: {day} under {setting}. To keep it as it is, set"
        f" reference_date: {MID_YEAR}."
    )
    return None


def finished(plan: Plan, table: InputTable, setting: str) -> Plan:
    """The plan of a sheet that is to be read, with what its captions say. All that was assumed is said."""
    if plan.source.reference_date and table.name != "population":
        raise InputError(
            "only the table population has a reference date. Remove this key.", f"{setting}.reference_date"
        )
    if not table.by_age:
        return plan
    source, name = _with_download(plan), plan.sheet.name
    captions = Captions.of(plan.header, table, source)
    units = captions.units(table, source, setting) | source.units
    for column, unit in plan.download.units.items() if plan.download else ():
        if column not in map(column_name, units):
            units[column] = unit
            caution(f"{name}: this download gives {column} in {unit}, and it is read so.")
    changes: dict[str, object] = {"units": units}
    if captions.metadata and not source.data_line:
        first, last = captions.metadata[0][0], captions.metadata[-1][0]
        lines = f"line {last} was" if first == last else f"lines {first} to {last} were"
        caution(f"{name}: {lines} taken to describe the columns, not as data. If not, set {setting}.data_line.")
        changes["data_line"] = last + 1
    if table.name == "population":
        changes["reference_date"] = _reference_date(plan, captions, setting)
    if plan.unread:
        caution(f"{name}: the columns {listed(plan.unread)} are not read. Name the columns to read in {setting}.wide.")
    return replace(plan, source=source.model_copy(update=changes))
