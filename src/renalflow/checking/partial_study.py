"""As much of a faulty study file as can be used, so that its tables can still be checked."""

from dataclasses import dataclass, field
from typing import Any

from renalflow.problems import InputError
from renalflow.project import StudyPaths
from renalflow.study.document import Location
from renalflow.study.load import StudyFaults, read_document, study_of
from renalflow.study.model import Study


@dataclass
class PartialStudy:
    """`doubtful` are the sections, and the tables as inputs.<name>, from which something had to be taken out."""

    study: Study | None = None
    faults: list[str] = field(default_factory=list)
    doubtful: set[str] = field(default_factory=set)


def _remove(content: Any, location: Location) -> bool:
    """Take out the innermost key on the way to the location. For a key that is missing, that is its section."""
    holder, key = None, None
    for part in location:
        if isinstance(content, dict) and part in content:
            holder, key = content, part
        elif not (isinstance(content, list) and isinstance(part, int) and part < len(content)):
            break
        content = content[part]
    if holder is not None:
        del holder[key]
    return holder is not None


def partial_study(paths: StudyPaths) -> PartialStudy:
    """Only the first round's faults are the user's: later ones may come of what was taken out."""
    document, found = read_document(paths), PartialStudy()
    while found.study is None:
        try:
            found.study = study_of(document, paths)
        except StudyFaults as error:
            found.faults = found.faults or list(error.messages.values())
            if not str(error).startswith(document.file):  # they are in a preset
                found.faults += error.messages.values()
                break
            # One fault of each section or table a round, since taking it out may take the next with it.
            places = {place[: 1 + (place[:1] == ("inputs",))]: place for place in error.messages}
            found.doubtful |= {".".join(map(str, owner)) for owner in places}
            removed = [_remove(document.content, place) for place in places.values()]
            if not any(removed) or "format_version" in found.doubtful:
                break
        except InputError as error:
            found.faults.append(str(error))
            break
    found.faults = list(dict.fromkeys(found.faults))
    return found
