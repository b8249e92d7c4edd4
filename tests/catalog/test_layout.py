"""A reader can go from step to rule to script by name alone."""

import ast
import re

from renalflow.audit.code import script_of
from renalflow.catalog.tables import STEPS, TABLES, readable_by, tables_of
from renalflow.pipeline.steps import BUILD_DATABASE, CONTROL_DISCLOSURE, PUBLISHING, READ_INPUT, REPLACE_PUBLISHED
from renalflow.project import PACKAGE, WORKFLOW
from renalflow.study.defaults import SIMULATE

NAMES = sorted(
    [
        SIMULATE,
        READ_INPUT,
        *(step.name for step in STEPS),
        BUILD_DATABASE,
        CONTROL_DISCLOSURE,
        REPLACE_PUBLISHED,
        *(step for step, _ in PUBLISHING.values()),
    ]
)


def test_every_table_is_written_by_a_step():
    assert {table.step for table in TABLES.values()} <= set(NAMES)


def test_every_step_has_a_script_of_its_name():
    assert sorted(path.stem for path in (WORKFLOW / "scripts").glob("*.py")) == NAMES
    for name in NAMES:
        text = script_of(name).read_text(encoding="utf-8")
        assert f"def {name}(job" in text
        assert text.endswith(f'if __name__ == "__main__":\n    run({name})\n')


def test_every_step_has_a_rule_of_its_name():
    included = re.findall(r'^include: "(.+)"', (WORKFLOW / "Snakefile").read_text(encoding="utf-8"), re.MULTILINE)
    text = "\n".join((WORKFLOW / file).read_text(encoding="utf-8") for file in included)
    rules = dict(re.findall(r"^rule (\w+):\n((?:[ ].*\n|\n)+)", text, re.MULTILINE))
    assert re.findall(r'^step = Directives\(wiring, "(\w+)"\)\s+rule (\w+):', text, re.MULTILINE) == [
        (name, name) for name in rules if name not in ("refuse_study", "name_result")
    ]
    for name in NAMES:
        assert f'run_script("{name}")' in rules[name]
        assert re.findall(r"^    (log|benchmark|threads|resources):", rules[name], re.MULTILINE) == [
            "log",
            "benchmark",
            "threads",
            "resources",
        ]


def test_every_rule_lists_the_tables_and_settings_of_its_declaration():
    text = "".join(path.read_text(encoding="utf-8") for path in (WORKFLOW / "rules").glob("*.smk"))
    for step in STEPS:
        rule = text.partition(f"rule {step.name}:")[2].partition("shell:")[0]
        listed = {
            call: set(re.findall(r'"(.+?)"', given)) for call, given in re.findall(r"step\.(\w+)\(([^)]*)\)", rule)
        }
        assert listed["reads"] == readable_by(step.name) if "reads" in listed else "follows_its_plan" in listed
        assert (listed["settings"], listed["writes"]) == (set(step.settings), set(tables_of(step.name))), step.name


def imported_parts(part):
    """The package's top-level modules and subpackages that one of them imports."""
    found = set()
    for path in (PACKAGE / part).rglob("*.py") if (PACKAGE / part).is_dir() else [PACKAGE / f"{part}.py"]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                found |= {f"{node.module}.{alias.name}" for alias in node.names}
    return {name.split(".")[1] for name in found if name.startswith("renalflow.")}


def test_methods_import_nothing_else_of_the_package():
    assert imported_parts("methods") == {"methods"}


def test_each_layer_imports_only_those_listed_above_it():
    page = (WORKFLOW / "docs/architecture.md").read_text(encoding="utf-8")
    table = page.partition("| In `src/renalflow/` |")[2].partition("\n\n")[0]
    order = [name for row in table.splitlines()[2:] for name in re.findall(r"`(\w+)(?:/|\.py)`", row.split("|")[1])]
    assert sorted(order) == sorted(path.stem for path in PACKAGE.glob("[!_.]*") if path.suffix in ("", ".py"))
    for at, part in enumerate(order):
        assert imported_parts(part) <= set(order[: at + 1]), part
