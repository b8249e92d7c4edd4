"""Rewrite the generated pages of docs/, all or those named: ./run docs [PAGE...]"""

import sys
from importlib import import_module

import pytest

from renalflow.project import WORKFLOW

PAGES = ("study-file", "tables", "validation")


def write(name):
    try:
        text = import_module(f"tests.pages.{name.replace('-', '_')}").page()
    except pytest.skip.Exception as reason:
        print(f"docs/{name}.md is left as it is: {reason}")
    else:
        (WORKFLOW / "docs" / f"{name}.md").write_text(text, encoding="utf-8")
        print(f"Wrote docs/{name}.md")


if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PAGES):
        raise SystemExit(f"The generated pages are: {', '.join(PAGES)}.")
    for page in sys.argv[1:] or PAGES:
        write(page)
