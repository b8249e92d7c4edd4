import pytest

from renalflow.problems import InputError
from renalflow.simulation import chunks
from renalflow.simulation.layout import COLUMNS, TABLES
from renalflow.simulation.write import write_registry
from tests.harness import read_csv
from tests.simulation.measures import load


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_PATIENTS", 40)


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.usefixtures("small_chunks")
def test_a_table_depends_on_the_seed_alone(tmp_path, format):
    write_registry(tmp_path / "all", 70, 1, format=format)
    (alone,) = write_registry(tmp_path / "alone", 70, 1, format=format, tables=["claims"])
    (other,) = write_registry(tmp_path / "other", 70, 2, format=format, tables=["claims"])
    assert list(alone.parent.iterdir()) == [alone]
    assert alone.read_bytes() == (tmp_path / "all" / f"claims.{format}").read_bytes() != other.read_bytes()


@pytest.mark.usefixtures("small_chunks")
def test_chunks_join_up_alike_in_both_formats(tmp_path):
    folder = tmp_path / "O'Neill [1]"
    rows = read_csv(write_registry(folder, 90, 3, faults=False, tables=["patients"])[0])
    typed = load(
        [
            write_registry(folder, 90, 3, faults=False, format="parquet", tables=["patients"])[0].rename(
                tmp_path / "p.parquet"
            )
        ]
    )
    assert [row["patient_id"] for row in rows] == [f"SIM{number:07d}" for number in range(1, 91)]
    assert len({(row["birth_date"], row["first_service_date"]) for row in rows}) == 90
    cells = typed.execute("SELECT coalesce(COLUMNS(*)::VARCHAR, '') FROM p").fetchall()
    assert cells == [tuple(row.values()) for row in rows]


@pytest.mark.parametrize("seed", range(3))
def test_one_patient(tmp_path, seed):
    paths = write_registry(tmp_path, 1, seed, lines_per_claim=2)
    assert [path.name for path in paths] == [f"{table}.csv" for table in TABLES]
    for path in paths:
        assert path.read_text().splitlines()[0] == ",".join(COLUMNS[path.stem])
    assert [row["patient_id"] for row in read_csv(tmp_path / "patients.csv")] == ["SIM0000001"]


def test_more_lines_keep_the_totals(tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "BATCH_LINES", 1000)
    query = "SELECT patient_id, service_date, sum(amount), count(*) * ? FROM claims GROUP BY 1, 2 ORDER BY 1, 2"
    whole, split = (
        load(write_registry(tmp_path, 30, 1, format="parquet", tables=["claims"], lines_per_claim=lines))
        .execute(query, [3 // lines])
        .fetchall()
        for lines in (1, 3)
    )
    assert len(whole) > 400
    assert split == whole


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"patients": 0}, "number of patients must be 1 or more"),
        ({"seed": -1}, "seed must be 0 or more"),
        ({"lines_per_claim": 0}, "lines per claim must be 1 or more"),
        ({"format": "xlsx"}, "csv, parquet"),
        ({"tables": ["claim"]}, 'Did you mean "claims"'),
    ],
)
def test_refusals(tmp_path, arguments, message):
    with pytest.raises(InputError, match=message):
        write_registry(tmp_path / "new", **{"patients": 5, "seed": 1} | arguments)
    assert not (tmp_path / "new").exists()
