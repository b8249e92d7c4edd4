"""Reading a study file, with every fault reported at once by line."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from renalflow.catalog.inputs import INPUTS
from renalflow.problems import InputError, nearest, suggest
from renalflow.project import StudyPaths
from renalflow.study.base import Section
from renalflow.study.defaults import with_defaults
from renalflow.study.document import MOST_BYTES, Document, Location, parse_document
from renalflow.study.model import Study
from renalflow.study.presets import Preset, expand, preset_file, with_folder

_VERSION: Location = ("format_version",)


_Whole = TypeVar("_Whole", Study, Preset)


def read_document(paths: StudyPaths) -> Document:
    return _read(paths.study_file, paths.shown(paths.study_file))


def _read(path: Path, shown: str) -> Document:
    try:
        with path.open("rb") as file:
            return parse_document(file.read(MOST_BYTES + 1), shown)
    except OSError as error:
        raise InputError(f"{shown} cannot be read: {error.strerror}.") from None


class StudyFaults(InputError):
    """All that is wrong with a study file's keys and values, by their place in it."""

    def __init__(self, messages: dict[Location, str]) -> None:
        super().__init__("\n".join(messages.values()))
        self.messages = messages


def load_study(paths: StudyPaths) -> Study:
    return study_of(read_document(paths), paths)


def study_of(document: Document, paths: StudyPaths) -> Study:
    study = _validated(Study, replace(document, content=with_folder(document.content)))
    presets: dict[str, Preset] = {}

    def preset(name: str, setting: str) -> Preset:
        if name not in presets:
            presets[name] = _validated(Preset, _read(preset_file(name, paths.project, setting), name))
        return presets[name]

    try:
        expanded = expand(study, document.content, paths.project, preset)
    except InputError as error:
        raise InputError(locate(error, paths)) from None
    return with_defaults(_validated(Study, replace(document, content=expanded)) if expanded else study, paths)


def _validated(model: type[_Whole], document: Document) -> _Whole:
    faults = dict(_unknown_tables(document))
    try:
        whole = model.model_validate(document.content)
    except ValidationError as error:
        for location, details in _by_location(document, error.errors()).items():
            faults.setdefault(location, describe_error(location, details, model))
    if _VERSION in faults:  # a later format's keys are not mistakes
        faults = {_VERSION: faults[_VERSION]}
    if faults:
        in_order = sorted(faults, key=lambda location: document.lines.get(location, 0))
        raise StudyFaults({location: f"{document.where(location)}: {faults[location]}" for location in in_order})
    return whole


def locate(error: InputError, paths: StudyPaths) -> str:
    """The error's message, led by the place in the study file of the setting that it blames."""
    if error.setting is None:
        return str(error)
    return f"{read_document(paths).where(tuple(error.setting.split('.')))}: {error}"


def sections_in(annotation: Any) -> list[type[Section]]:
    """The sections that a key's type holds, through any list, mapping or union."""
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return [annotation]
    return [section for argument in get_args(annotation) for section in sections_in(argument)]


def _unknown_tables(document: Document) -> Iterator[tuple[Location, str]]:
    inputs = document.content.get("inputs") if isinstance(document.content, dict) else None
    for name in inputs if isinstance(inputs, dict) else ():
        if name not in INPUTS:
            yield ("inputs", name), f"there is no such input table. {suggest(name, INPUTS)}"


def _by_location(document: Document, errors: list[ErrorDetails]) -> dict[Location, list[ErrorDetails]]:
    """Errors by the place in the file; pydantic's own steps, such as the arms of a union, are dropped."""
    grouped: dict[Location, list[ErrorDetails]] = {}
    for error in errors:
        location: Location = ()
        for part in error["loc"]:
            is_last_key = error["type"] in ("missing", "extra_forbidden") and part == error["loc"][-1]
            if (*location, part) in document.lines or is_last_key:
                location = (*location, part)
        grouped.setdefault(location, []).append(error)
    return grouped


def _keys_beside(location: Location, whole: type[Section]) -> list[str]:
    """A key may hold one of several sections, and then has the keys of them all."""
    sections = [whole]
    for part in location[:-1]:
        fields = (each.model_fields[part] for each in sections if isinstance(part, str) and part in each.model_fields)
        sections = [inner for field in fields for inner in sections_in(field.annotation)] or sections
    return list(dict.fromkeys(key for each in sections for key in each.model_fields))


def _homes(key: str) -> list[str]:
    return [
        name
        for name, field in Study.model_fields.items()
        if any(key in section.model_fields for section in sections_in(field.annotation))
    ]


def describe_error(location: Location, errors: list[ErrorDetails], whole: type[Section] = Study) -> str:
    first = errors[0]
    if first["type"] == "extra_forbidden":
        key, keys = str(location[-1]), _keys_beside(location, whole)
        homes = ["the top level"] if key in Study.model_fields else _homes(key)
        if homes and whole is Study and not nearest(key, keys, cutoff=0.8):
            return f"there is no such key here. It belongs under {' or '.join(homes)}; check the indentation."
        return f"there is no such key. {suggest(key, keys)}"
    if first["type"] == "missing":
        return "this key is needed. Add it."
    if first["type"] == "value_error":
        return first["msg"].removeprefix("Value error, ") + "."
    given = first["input"]
    shown = f'"{given}"' if isinstance(given, str) else "an empty value" if given is None else "this"
    words = [word.strip("', ") for e in errors for word in str(e.get("ctx", {}).get("expected", "")).split()]
    close = nearest(given, set(words) - {"or"}) if isinstance(given, str) else None
    wanted = ", or ".join(dict.fromkeys(_wanted(error) for error in errors))
    return f"{shown} will not do. It should {wanted}." + (f' Did you mean "{close}"?' if close else "")


def _wanted(error: ErrorDetails) -> str:
    plain = {
        "model_type": "be a mapping of keys to values",
        "dict_type": "be a mapping of keys to values",
        "list_type": "be a list in square brackets",
        "string_type": "be text",
        "bool_parsing": "be true or false",
        "int_parsing": "be a whole number",
        "float_parsing": "be a plain number, such as 0.03",
    }
    plain |= {f"{kind}_type": plain[f"{kind}_parsing"] for kind in ("bool", "int", "float")}
    if error["type"] == "model_type" and error["loc"][:1] == ("inputs",) and len(error["loc"]) <= 3:
        return "be a path, or a mapping with the key path"
    if error["type"].startswith("date"):
        return "be a date, such as 1996-12-31"
    return plain.get(error["type"], error["msg"].partition("should ")[2].replace(" after validation", ""))
