import errno
import os
from pathlib import Path

from renalflow.pipeline.plan import Plan
from tests.harness import Built, slow


@slow
def test_no_room_for_any_one_file_of_a_build_loses_nothing(project, monkeypatch):
    """Every file is put in place by a rename. The first is left half written, then the second, and so on."""
    old = project.build("rates:", counts="age,cases,population\n0-59,1,100\n").contents
    project.edit("raw/counts.csv", ",1,", ",2,")
    replace, failed, left = Path.replace, [], []

    def fail_once(partial, path):
        if partial.name.endswith(".partial") and path not in failed:
            failed.append(path)
            os.truncate(partial, partial.stat().st_size // 2)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return replace(partial, path)

    monkeypatch.setattr(Path, "replace", fail_once)
    while Plan(project.paths).stale:
        try:
            project.build()
        except OSError:
            left.append(Built(project.paths, []).contents)
    new = Built(project.paths, [])
    assert {"stamp.json", "rates.parquet", "receipt.json", "results.duckdb"} <= {path.name for path in failed}
    assert len(left) == len(failed)
    assert all(contents in (old, new.contents) for contents in left)
    assert new.one("rates")["cases"] == 2
    assert not list(project.paths.results.rglob(".*"))
