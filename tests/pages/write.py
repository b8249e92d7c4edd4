"""Rewrite what is generated in docs/, all or the parts named: ./run docs [PAGE...]"""

import sys

import pytest

from renalflow.project import WORKFLOW
from tests.pages import japan, rule_graph, study_file, tables, tutorial_files, validation

PAGES = {
    "study-file": lambda: {"docs/study-file.md": study_file.page()},
    "tables": lambda: {"docs/tables.md": tables.page()},
    "architecture": lambda: {"docs/architecture.md": rule_graph.page()},
    "tutorial": tutorial_files.files,
    "chart": lambda: {"docs/japan.svg": japan.chart()},
    "validation": lambda: {"docs/validation.md": validation.page()},
}


def write(name):
    try:
        files = PAGES[name]()
    except pytest.skip.Exception as reason:
        print(f"The page {name} is left as it is: {reason}")
    else:
        for path, text in files.items():
            (WORKFLOW / path).write_text(text, encoding="utf-8")
            print(f"Wrote {path}")


if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PAGES):
        raise SystemExit(f"The generated pages are: {', '.join(PAGES)}.")
    for page in sys.argv[1:] or PAGES:
        write(page)
