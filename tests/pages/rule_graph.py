"""The rule graph in docs/architecture.md, from the steps and the catalog. The rest of that page is written by hand."""

import re

from renalflow.catalog.decisions import sensitivity
from renalflow.catalog.tables import STEPS, readable_by, tables_of
from renalflow.pipeline.steps import BUILD_DATABASE, CONTROL_DISCLOSURE, PUBLISHING, READ_INPUT, REPLACE_PUBLISHED
from renalflow.project import WORKFLOW
from renalflow.study.defaults import SIMULATE


def parents():
    """By step, in order, the steps that it can follow."""
    found, writers = {SIMULATE: set(), READ_INPUT: {SIMULATE}}, {}
    for step in STEPS:
        read = {writers[table] for table in readable_by(step.name) if table in writers}
        found[step.name] = set(found) if step.name == sensitivity.STEP else {READ_INPUT, *read}
        writers |= dict.fromkeys(tables_of(step.name), step.name)
    found[BUILD_DATABASE] = set(found)
    found[CONTROL_DISCLOSURE] = {BUILD_DATABASE}
    writing = {step: {CONTROL_DISCLOSURE} for step, _ in PUBLISHING.values()}
    return found | writing | {REPLACE_PUBLISHED: set(writing)}


def graph():
    ancestors, lines = {}, ["flowchart TD"]
    for step, direct in parents().items():
        implied = set().union(*(ancestors[parent] for parent in direct))
        if nearest := [parent for parent in ancestors if parent in direct - implied]:
            lines.append(f"    {' & '.join(nearest)} --> {step}")
        ancestors[step] = direct | implied
    return "\n".join(lines)


def page():
    text = (WORKFLOW / "docs/architecture.md").read_text(encoding="utf-8")
    text, count = re.subn(r"(?<=```mermaid\n).*?(?=\n```)", graph(), text, count=1, flags=re.DOTALL)
    assert count, "docs/architecture.md has lost its mermaid block"
    return text
