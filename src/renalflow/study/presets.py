"""Presets: a registry's file names, columns and codes, kept as data. They become ordinary settings of the study."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path, PurePosixPath
from typing import Annotated, Any

from pydantic import Field, field_validator

from renalflow.files import find_files
from renalflow.names import column_name
from renalflow.problems import InputError, listed, suggest
from renalflow.project import PACKAGE
from renalflow.study.base import OneOrMore, Section
from renalflow.study.inputs import Source, Texts
from renalflow.study.model import Study

NONE = "none"

Settings = dict[str, Any]

_ENDINGS = r"(\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|pq|sas7bdat|xpt|dta|sav|rds|rda|rdata|duckdb))?(\.gz)?"


class PresetTable(Source):
    """How one input table is read."""

    path: str = ""
    files: Annotated[list[Texts], OneOrMore] = []
    defaults: Study | None = None

    @field_validator("path", "preset")
    @classmethod
    def _only_in_a_study(cls, _: str) -> str:
        raise ValueError("this key belongs in the study file; a preset gives the files' names under `files`")

    @field_validator("defaults")
    @classmethod
    def _no_inputs(cls, value: Study | None) -> Study | None:
        if value and value.model_fields_set & {"inputs", "preset", "folder", "simulation"}:
            raise ValueError("defaults cannot hold inputs, preset, folder or simulation; remove that key")
        return value


class Preset(Section):
    """A preset file."""

    title: str = ""
    inputs: dict[str, PresetTable] = Field(min_length=1)


def preset_file(name: str, project: Path, setting: str) -> Path:
    bundled = {path.stem: path for path in sorted((PACKAGE / "presets").glob("*.yaml"))}
    if name.lower() in bundled:
        return bundled[name.lower()]
    if (path := project / name.replace("\\", "/")).is_file():
        return path
    raise InputError(
        f'there is no preset "{name}". {suggest(name, bundled)} Give one of your own by its path from the project'
        " folder.",
        setting,
    )


def with_folder(content: Any) -> Any:
    """A table that names no path is looked for in the study's `folder`, and one given as [] is not read."""
    if not (isinstance(content, dict) and isinstance(content.get("folder"), str)):
        return content
    if not isinstance(inputs := content.get("inputs"), dict):
        return content

    def placed(given: Any) -> Any:
        if isinstance(given, list):
            return [placed(item) for item in given]
        return {"path": content["folder"], **given} if isinstance(given, dict) else given

    return content | {"inputs": {table: placed(given) for table, given in inputs.items() if given != []}}


def _merged(under: Settings, over: Settings) -> Settings:
    both = [key for key in over if isinstance(over[key], dict) and isinstance(under.get(key), dict)]
    return under | over | {key: _merged(under[key], over[key]) for key in both}


def _following(preset: Settings, own: Source) -> Settings:
    """Codes and filters that a preset gives under our name for a column go to the column that the study maps to it."""
    theirs = {column_name(ours): name for ours, name in own.columns.items()}
    named = set(map(column_name, preset.get("columns", {}).values()))
    return preset | {
        key: {
            name if column_name(name) in named else theirs.get(name, name): value for name, value in preset[key].items()
        }
        for key in preset.keys() & {"codes", "where", "exclude"}
    }


def _giving_way(preset: Settings, own: Source) -> Settings:
    """A preset's settings, less its say on the columns that the study maps or fills itself.

    A column that the preset works out with `values` stays, whatever else the study reads from the same cells.
    """
    ours = set(map(column_name, (*own.columns, *own.constants)))
    theirs = set(map(column_name, own.columns.values()))
    derived = set(map(column_name, preset.get("values", {})))
    kept: dict[str, Callable[[str, Any], bool]] = {
        "columns": lambda name, value: name not in ours and (column_name(value) not in theirs or name in derived),
        "constants": lambda name, _: name not in ours,
        "where": lambda name, _: name not in map(column_name, own.where),
        "exclude": lambda name, _: name not in map(column_name, own.exclude),
        "codes": lambda name, _: name not in map(column_name, own.codes),
        "schemes": lambda name, _: name not in map(column_name, (*own.codes, *own.schemes)),
    }
    settings = dict(preset)
    for key in kept.keys() & preset.keys():
        settings[key] = {name: value for name, value in preset[key].items() if kept[key](column_name(name), value)}
    if "optional" in preset:
        settings["optional"] = [name for name in preset["optional"] if column_name(name) not in theirs]
    if "layouts" in preset:
        settings["layouts"] = [
            each if each.get("supplements") else _giving_way(each, own) for each in preset["layouts"]
        ]
    return settings


def _rivals(table: PresetTable, files: list[str]) -> Iterator[list[tuple[int, str]]]:
    """The files that hold the same rows, each with its name's place among the preset's alternatives."""
    for names in table.files:
        found: dict[tuple[str, ...], list[tuple[int, str]]] = {}
        for rank, name in enumerate(names):
            pattern = re.escape(name.lower()).replace(r"\*", "([^.]*)").replace(r"\?", "([^.])")
            for file in files:
                if match := re.fullmatch(pattern + _ENDINGS, PurePosixPath(file).name.lower()):
                    found.setdefault(match.groups()[:-3], []).append((rank, file))
        yield from (found[key] for key in sorted(found))


def files_of(table: PresetTable, files: list[str]) -> list[str]:
    """Those that have one of the table's names."""
    return [file for rivals in _rivals(table, files) for _, file in rivals]


def _refuse_twice(files: list[str], setting: str) -> None:
    if len(files) > 1:
        raise InputError(f"{listed(files)} hold the same rows, which would count twice. Use only one.", setting)


def _in_folder(table: PresetTable, project: Path, folder: str, setting: str) -> list[str]:
    folder = folder.replace("\\", "/")
    inside = sorted(path.relative_to(project / folder) for path in (project / folder).rglob("*") if path.is_file())
    chosen = []
    for rivals in _rivals(table, [(Path(folder) / path).as_posix() for path in inside]):
        best = [file for rank, file in rivals if rank == rivals[0][0]]
        _refuse_twice(best, setting)
        chosen += best
    return chosen


def _names(table: PresetTable) -> str:
    return listed((name for names in table.files for name in names), 20) or "none"


def _expanded(own: Source, table: PresetTable, project: Path, setting: str) -> list[Settings]:
    preset = table.model_dump(mode="json", exclude_unset=True, exclude={"files", "defaults"})
    settings = _merged(_giving_way(_following(preset, own), own), own.model_dump(mode="json", exclude_unset=True))
    if not (project / own.path).is_dir():
        return [settings]
    if not table.files:
        raise InputError(
            f"{own.path} is a folder, and this preset knows no files by name. Give the file's path.", setting
        )
    if files := _in_folder(table, project, own.path, setting):
        return [settings | {"path": file} for file in files]
    raise InputError(f"{own.path} has no file of the preset's names ({_names(table)}). Give the file's path.", setting)


def _found_tables(study: Study, preset: Preset, project: Path, named: Settings) -> dict[str, list[Source]]:
    """The preset's tables that the study's folder has, and that the study does not name."""
    if study.folder is None:
        return {}
    if not (project / study.folder).is_dir():
        raise InputError(f'there is no folder "{study.folder}". Paths start from the project folder.', "folder")
    found = [
        name
        for name, table in preset.inputs.items()
        if name in named or _in_folder(table, project, study.folder, "folder")
    ]
    if not found:
        names = listed((_names(table) for table in preset.inputs.values() if table.files), 20)
        raise InputError(f"{study.folder} has no file of the preset's names: {names}.", "folder")
    return {name: [Source.model_validate(study.folder)] for name in found if name not in named}


def expand(study: Study, content: Settings, project: Path, read: Callable[[str, str], Preset]) -> Settings | None:
    """The study file's content with its presets written out, or None if it has none. `read` takes a name and key."""
    shared = read(study.preset, "preset") if study.preset not in (None, NONE) and study.preset else None
    if study.folder is not None and not shared:
        raise InputError("a folder is searched for a preset's files. Add a preset, as in preset: usrds.", "folder")
    if not shared and not any(source.preset for sources in study.inputs.values() for source in sources):
        return None
    found = _found_tables(study, shared, project, content.get("inputs") or {}) if shared else {}
    inputs: dict[str, list[Settings]] = {}
    defaults: Settings = {}
    for name, sources in (found | study.inputs).items():
        setting, inputs[name], files = f"inputs.{name}", [], list[str]()
        for own in sources:
            preset = None if own.preset == NONE else read(own.preset, f"{setting}.preset") if own.preset else shared
            if preset and own.preset and name not in preset.inputs:
                problem = f"this preset has no table {name}, only {listed(preset.inputs, 20)}. Remove this key."
                raise InputError(problem, f"{setting}.preset")
            if not preset or not (table := preset.inputs.get(name)):
                inputs[name].append(own.model_dump(mode="json", exclude_unset=True))
                continue
            expanded = _expanded(own, table, project, setting)
            inputs[name] += expanded
            files += [file for each in expanded for file in _matches(project, each["path"]) if file not in files]
            for rivals in _rivals(table, files):
                if rivals[0][0] != rivals[-1][0]:
                    _refuse_twice([file for _, file in rivals], setting)
            if table.defaults:
                defaults = _merged(table.defaults.model_dump(mode="json", exclude_unset=True), defaults)
    switched_on = {key: value for key, value in defaults.items() if getattr(study, key) is not None}
    given = {key: value for key, value in content.items() if value is not None or key not in switched_on}
    return _merged(switched_on, given) | {"inputs": inputs}


def _matches(project: Path, pattern: str) -> list[str]:
    """A file that is missing is reported when it is to be read."""
    try:
        return find_files(project, pattern, "")
    except InputError:
        return []
