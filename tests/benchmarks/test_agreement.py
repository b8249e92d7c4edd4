"""The benchmarks run, and notice answers that differ. No time is judged."""

import math

import pytest

from benchmarks import contests
from benchmarks.__main__ import main
from benchmarks.report import Failed, agree


def test_a_small_run_agrees_with_its_baseline_and_names_a_missing_peer(monkeypatch, tmp_path, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["draws", "changing-draws", "poisson", "--patients", "1000"]) == 0
    table = capsys.readouterr().out
    assert "| 10 draws:" in table
    assert "| 10 draws of a model by age" in table
    assert "× as fast" in table
    assert "glmmTMB: skipped, not installed" in table


def test_a_run_fails_when_a_peer_answers_otherwise(monkeypatch, capsys):
    def contest(data, *command):
        return contests.Timing(1, 1, {"total": 1 if "benchmarks.ours" in command else 1.01})

    monkeypatch.setattr(contests, "_contest", contest)
    assert main(["draws", "--patients", "1000"]) == 1
    assert "draws FAILED: total is 1, but 1.01" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("ours", "theirs"), [({}, {}), ({"a": 1}, {"a": 1, "b": 1}), ({"a": math.nan}, {"a": math.nan})]
)
def test_missing_figures_do_not_agree(ours, theirs):
    with pytest.raises(Failed):
        agree(ours, "the peer", theirs, 1e-3)
