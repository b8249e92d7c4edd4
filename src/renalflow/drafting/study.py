"""The whole drafted study file."""

import posixpath
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

from renalflow.catalog.inputs import INPUTS
from renalflow.drafting.conventions import USRDS, USUAL
from renalflow.drafting.fitting import Fit, fits_of
from renalflow.drafting.lines import GUESS, TODO, Line, quoted
from renalflow.drafting.samples import Sample, samples_of
from renalflow.drafting.sections import section_lines
from renalflow.drafting.sharing import share
from renalflow.drafting.sources import source_lines
from renalflow.drafting.usrds import NAME, usrds_files
from renalflow.intake.known import known_download
from renalflow.problems import InputError, listed
from renalflow.study.model import FORMAT_VERSION

_HEADING = (
    "Drafted by renalflow init from each file's header and first rows. docs/study-file.md lists every key.",
    "Confirm each line marked as a guess, and settle each marked as to do. Then run: renalflow check",
)
_ROUNDED = Line("publish: {round_to: 5, tables: report}", "counts under 11 are hidden, and the others rounded")
_UNDER_CMS = Line("publish: {suppress_below: 11}", "CMS's rule: no count under 11 is shown, or can be worked out")


def _path(fits: list[Fit], key: str) -> Line:
    """The table is no guess if the file's name or our own column names leave no other."""
    best, *others = fits
    if best.download:
        return Line(f"{key}path: {quoted(best.sample.path)}", f"taken for {best.download.download}", GUESS)
    rivals = [fit.table.name for fit in others if not fit.missing and fit.score[:3] >= (True, best.named, 2)]
    plain = best.present == best.exact and (best.named or not (rivals or best.further))
    note = f"taken for {best.table.name}" + (f"; it also fits {listed(rivals)}" if rivals else "")
    return Line(f"{key}path: {quoted(best.sample.path)}", *(() if plain else (note, GUESS)))


def _table_lines(table: str, found: list[list[Fit]]) -> Iterator[Line]:
    peers, several = [fits[0] for fits in found], len(found) > 1
    note = "the rows of these are read as one table; remove any that repeats another"
    yield Line(f"{table}:", note if several else "", GUESS if several else "", depth=1)
    for fits in found:
        yield _path(fits, "- " if several else "").inside(2)
        yield from (line.inside(2 + several) for line in source_lines(fits[0], peers))


def _unlike(fit: Fit, first: Fit) -> bool:
    """Tables of totals with other strata are more likely two sources for one thing than two parts of it."""
    if fit.download or first.download:
        return not (fit.download and first.download and fit.download.download == first.download.download)
    return not fit.table.of_patients and {*fit.present, *fit.further} != {*first.present, *first.further}


def _unsettled_lines(fit: Fit, note: str) -> Iterator[Line]:
    yield Line(f"{fit.table.name}:", note, TODO, off=True, depth=1)
    for line in (Line(f"path: {quoted(fit.sample.path)}"), *source_lines(fit, [fit])):
        yield replace(line, text=line.text and f"{'  ' * (line.depth + 1)}{line.text}", mark="", off=True, depth=1)


def _fitted(path: Path, shown: str) -> list[tuple[Sample, list[Fit]]]:
    """Each table in the file, with its fits."""
    if known := known_download(path, shown):
        sample = Sample(shown, [], [])
        return [(sample, [Fit(sample, INPUTS[known.table], download=known)])]
    return [(sample, fits_of(sample)) for sample in samples_of(path, shown)]


def draft(files: Mapping[str, Path], title: str) -> list[Line]:
    """`files` are by the paths that the study is to give them.

    The first row of a file that fits no table is not quoted, since it may be a patient's.
    """
    tables: dict[str, list[list[Fit]]] = {}
    unsettled: list[Line] = []
    of_preset, preset = usrds_files(files), []
    if taken := {shown for own in of_preset.values() for shown in own}:
        folder = posixpath.commonpath([posixpath.dirname(shown) for shown in taken]) or "."
        preset = [
            Line(f"preset: {NAME}", f"it reads {listed(of_preset, 20)}", GUESS),
            Line(f"folder: {quoted(folder)}"),
        ]
    for shown, path in files.items():
        if shown in taken:
            continue
        try:
            fitted = _fitted(path, shown)
        except InputError as error:
            fitted = []
            unsettled.append(Line("", f"{shown} is left out: {error}", TODO, depth=1))
        for sample, fits in fitted:
            if not fits:
                unsettled.append(Line("", f"{sample.shown} is left out: its headers fit no table", TODO, depth=1))
                continue
            best, table = fits[0], fits[0].table.name
            if best.missing:
                unsettled += _unsettled_lines(best, f"{sample.shown} may be this, but lacks {listed(best.missing)}")
            elif table in of_preset:
                unsettled += _unsettled_lines(best, f"{sample.shown} fits, but the preset finds this table already")
            elif table in tables and _unlike(best, first := tables[table][0][0]):
                note = f"{sample.shown} fits too, but its columns differ from those of {first.sample.path}"
                unsettled += _unsettled_lines(best, note)
            else:
                tables.setdefault(table, []).append(fits)
    if not of_preset:
        share(tables)
    chosen = {table: [fits[0] for fits in tables.get(table, ())] for table in (*tables, *of_preset)}
    return [
        *(Line("", text) for text in _HEADING),
        Line(f"format_version: {FORMAT_VERSION}"),
        Line(f"title: {quoted(title)}"),
        Line(""),
        *preset,
        Line("inputs:"),
        *(line for table in INPUTS if table in tables for line in _table_lines(table, tables[table])),
        *unsettled,
        Line(""),
        *section_lines(chosen, USRDS if of_preset else USUAL),
        Line(""),
        _UNDER_CMS if of_preset else _ROUNDED,
    ]
