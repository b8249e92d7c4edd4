"""A database's lineage against the study as it now is, and its results against their hashes."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from renalflow.audit.code import code_hashes, script_of, versions
from renalflow.audit.key import KEY_FILE, Key
from renalflow.audit.publication import load_publication, unrecorded
from renalflow.audit.record import BuildRecord, shown
from renalflow.audit.stamps import RECEIPT, changed, load_receipt
from renalflow.audit.withheld import recorded
from renalflow.files import find_files
from renalflow.hashes import hash_file
from renalflow.problems import InputError, listed
from renalflow.results import Results
from renalflow.study.defaults import simulated_file
from renalflow.study.load import load_study
from renalflow.study.model import Study


class Fault(NamedTuple):
    kind: Literal["stale", "altered", "unchecked"]
    message: str


def _named_files(record: BuildRecord, study: Study) -> Iterator[tuple[str, str]]:
    """Each input table with each file that its paths now find. A path that finds none shows as a missing file."""
    paths = record.results.paths
    for table, sources in study.inputs.items():
        for source in (s for s in sources if not (study.simulation and s.path == simulated_file(paths, table))):
            try:
                yield from ((table, file) for file in find_files(paths.project, source.path, f"inputs.{table}"))
            except InputError:
                continue


def _raw_files(record: BuildRecord, study: Study, hash_of: Callable[[Path], str], key: Key) -> Iterator[Fault]:
    built = record.files("raw")
    for file, digest in built.items():
        task = min(record.users[file])
        try:
            if key.file_hash(hash_of(record.results.paths.project / file), record.users[file]) != digest:
                yield Fault("stale", f"{task}: {file} changed")
        except FileNotFoundError:
            yield Fault("stale", f"{task}: {file} is missing")
        except OSError as error:
            yield Fault("unchecked", f"{file} cannot be read: {error.strerror}")
    for table, file in _named_files(record, study):
        if f"read_{table}" not in record.users.get(file, ()):
            yield Fault("stale", f"read_{table}: {file} is new")


def _settings(record: BuildRecord, study: Study, secret: Key) -> Iterator[Fault]:
    old, new = record.settings, dict(recorded(study.model_dump(mode="json"), secret))
    for key in changed(old, new):
        was, now = (shown(side[key]) if key in side else "not set" for side in (old, new))
        yield Fault("stale", f"the setting {key} changed from {was} to {now}")


def _software(record: BuildRecord) -> Iterator[Fault]:
    steps = {step for _, step, _ in record.rows("steps") if script_of(step).is_file()}
    code = {path: digest for step in steps for path, digest in code_hashes(step).items()}
    yield from (Fault("stale", f"the code changed: {path}") for path in sorted(changed(record.files("code"), code)))
    for name in changed(record.versions, versions()):
        was, now = record.versions.get(name, "absent"), versions().get(name, "absent")
        yield Fault("stale", f"{name} was {was} in the build and is {now} now")


def stale(results: Results, hash_of: Callable[[Path], str] = hash_file) -> list[Fault]:
    """How the raw files, settings, code and libraries differ from the build's. No intermediate file is needed."""
    record = BuildRecord(results)
    try:
        study = load_study(results.paths)
    except InputError as error:
        return [Fault("unchecked", str(error).splitlines()[0])]
    if record.key is None:
        return [Fault("unchecked", f"{KEY_FILE} is missing, or is not this build's. Put it back, or build again")]
    return [*_raw_files(record, study, hash_of, record.key), *_settings(record, study, record.key), *_software(record)]


def altered_tables(results: Results) -> list[Fault]:
    return [Fault("altered", f"the table {name} {what}") for name, what in BuildRecord(results).altered().items()]


def altered_files(results: Results) -> tuple[list[Fault], int]:
    """The faults among the intermediate and published files, and how many were checked.

    An intermediate file may be deleted. The database is judged by its tables, and not as a file.
    """
    paths, faults = results.paths, []
    hashes: dict[str, str] = {}
    for folder in sorted(file.parent for file in paths.intermediate.glob(f"*/{RECEIPT}")):
        if receipt := load_receipt(folder):
            hashes |= receipt.outputs
        else:
            faults.append(Fault("altered", f"{paths.shown(folder / RECEIPT)} is damaged"))
    publication = load_publication(paths)
    files = {
        file: digest
        for name, digest in (hashes | publication.files).items()
        if (file := paths.results / name) != paths.database
        and (file.is_file() or not file.is_relative_to(paths.intermediate))
    }
    for file, digest in files.items():
        if not file.is_file():
            faults.append(Fault("altered", f"{paths.shown(file)} is missing"))
        elif hash_file(file) != digest:
            faults.append(Fault("altered", f"{paths.shown(file)} is not as it was written"))
    if publication.files and publication.database not in {digest for *_, digest in BuildRecord(results).rows("steps")}:
        faults.append(Fault("stale", f"{paths.shown(paths.publish)} is of another build than the database"))
    if others := [paths.shown(file) for file in unrecorded(paths)]:
        faults.append(Fault("stale", f"no build is on record for {listed(others)}"))
    return faults, len(files)
