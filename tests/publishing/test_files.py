"""Which tables are written, how CSV files begin, and a report whose charts cannot be drawn."""

import codecs
import sys
import zipfile

import pytest

from tests.harness import PUBLISHING_STEPS, Project, slow

COUNTS = "region,age,cases,population\nTromsø,0-59,70,100000\nBodø,0-59,50,100000\n"
RATES = {"by": [[], ["region"]]}


def test_only_the_reports_tables_are_written_on_request_and_with_a_mark(tmp_path):
    def written(**publish):
        project.build({"rates": RATES, "publish": {"files": ["workbook", "csv"], **publish}}, counts=COUNTS)
        with zipfile.ZipFile(project.paths.publish / "tables.xlsx") as book:
            sheets = book.read("xl/workbook.xml").decode()
        return {file.stem: file.read_bytes() for file in project.paths.publish.glob("csv/*")}, sheets

    project = Project(tmp_path, publishing=PUBLISHING_STEPS)
    every, every_sheet = written()
    few, sheets = written(tables="report", byte_order_mark=True)
    assert "warnings" in set(every) - set(few)
    assert "Tromsø".encode() in every["rates"]
    assert few["rates"] == codecs.BOM_UTF8 + every["rates"]
    assert not every["rates"].startswith(codecs.BOM_UTF8)
    left_out = [f'name="{table}"' for table in set(every) - set(few)]
    assert any(name in every_sheet for name in left_out)
    assert not any(name in sheets for name in left_out)
    assert 'name="rates"' in sheets


@slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_under_a_cap_on_address_space_the_report_has_no_charts_until_it_is_raised(tmp_path):
    import resource

    def run(gigabytes, *arguments):
        cap = (gigabytes << 30,) * 2
        done = project.command("run", *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, cap))
        assert done.returncode == 0, done.stderr
        return " ".join((done.stdout + done.stderr).split())

    project = Project(tmp_path)
    project.set_up({"rates": RATES, "publish": {"files": ["report"]}}, counts=COUNTS)
    assert "ulimit -v" in run(4)
    page = (project.paths.publish / "report.html").read_text(encoding="utf-8")
    assert "Tromsø" in page
    assert "data:image/svg" not in page
    assert not (project.paths.publish / "charts").exists()
    assert "ulimit -v" not in run(1 << 14, "--", "--forcerun", "write_report")
    assert list(project.paths.publish.glob("charts/*.svg"))
    assert project.command("verify").returncode == 0
