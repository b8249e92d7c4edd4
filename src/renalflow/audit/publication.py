"""published.json, beside the folder publish: which build its files are of, and their hashes."""

import json
from pathlib import Path
from typing import NamedTuple

from renalflow.hashes import hash_file, read_json
from renalflow.project import StudyPaths, write_text

RECORD = "published.json"

_OURS = ("report.html", "charts/*.svg", "tables.xlsx", "csv/*.csv")


class Publication(NamedTuple):
    """`database` is the digest of build_database in its lineage. `files` are hashes by path from the results folder."""

    database: str | None
    files: dict[str, str]


def published_files(folder: Path) -> list[Path]:
    """Those of the kinds that a build writes. Any other file in the folder is the user's."""
    return sorted(file for pattern in _OURS for file in folder.glob(pattern))


def record_publication(paths: StudyPaths, database: str) -> list[Path]:
    """Returns the published files and their record, which there is only if they are."""
    files = published_files(paths.publish)
    if not files:
        (paths.results / RECORD).unlink(missing_ok=True)
        return []
    hashes = {file.relative_to(paths.results).as_posix(): hash_file(file) for file in files}
    write_text(paths.results / RECORD, json.dumps(Publication(database, hashes)._asdict(), indent=1))
    return [*files, paths.results / RECORD]


def load_publication(paths: StudyPaths) -> Publication:
    content = read_json(paths.results / RECORD)
    return Publication(content.get("database"), content.get("files", {}))


def unrecorded(paths: StudyPaths) -> list[Path]:
    """The files that look published, but are not of the recorded build."""
    recorded = {paths.results / name for name in load_publication(paths).files}
    return [file for file in published_files(paths.publish) if file not in recorded]
