from renalflow import sql
from renalflow.pipeline import shares
from renalflow.pipeline.plan import Plan
from tests.harness import Project


def test_steps_on_patient_rows_get_more_memory_and_in_a_large_study_more_threads(project):
    demo = Project.bundled(project.folder, "demo")
    stamps = {name: task.stamp for name, task in Plan(demo.paths).tasks.items()}
    assert not shares.is_large(stamps.values(), demo.folder)
    demo.edit("config/demo.yaml", "patients: 50000", "patients: 1000000")
    assert shares.is_large([task.stamp for task in Plan(demo.paths).tasks.values()], demo.folder)
    given = {name: (shares.threads(stamp, True), shares.memory_mb(stamp)) for name, stamp in stamps.items()}
    assert given["read_claims"] == given["build_histories"] == given["sum_payments"] == (4, 4000)
    assert given["read_population"] == given["count_dalys"] == given["control_disclosure"] == (1, 2000)
    assert (given["estimate_survival"], given["build_database"]) == ((1, 4000), (4, 2000))


def test_duckdb_keeps_to_its_share_and_spills_the_rest(monkeypatch, tmp_path):
    monkeypatch.setenv(sql.THREADS_VARIABLE, "1")
    monkeypatch.setenv(sql.MEMORY_VARIABLE, "20")
    with sql.connect(spill_to=tmp_path / "scratch") as connection:
        assert connection.execute("SELECT current_setting('threads')").fetchall() == [(1,)]
        connection.execute("CREATE TEMPORARY TABLE numbers AS SELECT hash(range) FROM range(3000000)")
        assert list((tmp_path / "scratch").iterdir())
        assert sql.count(connection, "numbers") == 3_000_000
