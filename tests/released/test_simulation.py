from renalflow.simulation.write import write_registry


def test_a_seed_gives_the_files_that_it_gave(released, tmp_path):
    released("-m", "renalflow", "simulate", tmp_path / "old", "--patients", "400", "--seed", "3")
    ours = {path.name: path.read_bytes() for path in write_registry(tmp_path / "new", 400, 3)}
    assert ours == {path.name: path.read_bytes() for path in (tmp_path / "old/raw/simulated").iterdir()}
