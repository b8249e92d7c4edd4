"""Every page's commands, study blocks and links, held against the product."""

import re
import shlex
from urllib.parse import unquote

import pytest
import typer.main

from renalflow.cli.app import app
from renalflow.project import WORKFLOW
from renalflow.study.document import parse_document
from renalflow.study.model import Study
from renalflow.study.presets import Preset, with_folder
from tests.pages.markdown import blocks

PAGES = {
    path.relative_to(WORKFLOW).as_posix(): path.read_text(encoding="utf-8")
    for path in (WORKFLOW / "README.md", *sorted(WORKFLOW.glob("docs/*.md")))
}
COMMANDS = typer.main.get_command(app).commands


def prose(text):
    return re.sub(r"^ *```.*?^ *```", "", text, flags=re.DOTALL | re.MULTILINE)


def commands(text):
    """Each command, and whether it is whole. Prose may name a command without its arguments."""
    for _, block in blocks(text):
        for line in re.findall(r"^(?:\$ )?(?:\w+=\S+ )*(renalflow .*)", block.replace("\\\n", " "), re.MULTILINE):
            yield line, True
    for span in re.findall(r"`([^`]+)`", prose(text)):
        if re.match(r"renalflow\s", span):
            yield " ".join(span.split()), False


def fault_in(line, whole):
    """What the real command line says against it. Of a synopsis, all in brackets is given, and N is a number."""
    words = [word if word not in ("N", "S") else "1" for word in shlex.split(re.sub(r"[\[\]…]", "", line), True)]
    _, name, *arguments = words[: next((at for at, word in enumerate(words) if word in ("--", ">", "|", "&&")), None)]
    if name not in COMMANDS:
        return f"there is no command {name}"
    try:
        COMMANDS[name].make_context(name, arguments)
    except Exception as error:  # typer does not export its parser's errors
        return repr(error) if whole or type(error).__name__ != "MissingParameter" else None
    return None


def anchors(text):
    headings = re.findall(r"^#+ (.*)", prose(text), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(text):
    return re.findall(r"\]\((?!\w+:)([^)\s]+)\)", re.sub(r"`[^`]+`", "", prose(text)))


def test_every_command_parses():
    found = [(page, *command) for page, text in PAGES.items() for command in commands(text)]
    assert [(page, line, fault) for page, line, whole in found if (fault := fault_in(line, whole))] == []
    assert {line.split()[1] for page, line, _ in found if page == "README.md"} == set(COMMANDS)


@pytest.mark.parametrize("line", ["renalflow build", "renalflow run --core 2", "renalflow impact japan"])
def test_a_wrong_command_is_caught(line):
    assert fault_in(line, whole=True)


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if "```yaml" in text])
def test_every_study_block_validates(page):
    """Snakemake's profiles, the only other YAML, name an executor."""
    for text in (text for language, text in blocks(PAGES[page]) if language == "yaml" and "executor:" not in text):
        content = parse_document(text.encode(), page).content
        if any(isinstance(table, dict) and "files" in table for table in content.get("inputs", {}).values()):
            Preset.model_validate(content)
        else:
            Study.model_validate(with_folder(content))


@pytest.mark.parametrize("page", PAGES)
def test_every_link_resolves(page):
    broken = []
    for link in links(PAGES[page]):
        name, _, anchor = unquote(link).partition("#")
        target = (WORKFLOW / page).parent / name if name else WORKFLOW / page
        if not target.exists() or (anchor and anchor not in anchors(target.read_text(encoding="utf-8"))):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_each_page_once():
    assert sorted(links(PAGES["README.md"].partition("## Pages")[2])) == sorted({*PAGES, "LICENSE"} - {"README.md"})
