"""A program written against the first release still finds its names, and can call them as it did."""

import importlib
import json
from types import SimpleNamespace

import duckdb

from renalflow.old_names import WORDS
from tests.released import list_names

WIRING = ("renalflow.pipeline.wiring:", "renalflow.pipeline.launch:snakemake")
"""What only the Snakefile and `run` call."""


def difference(name, before):
    module, _, path = name.partition(":")
    holder = importlib.import_module(module)
    words = WORDS.get(holder.__name__, {})
    for part in path.split("."):
        if not hasattr(holder, part):
            is_field = any(part in getattr(base, "__annotations__", {}) for base in getattr(holder, "__mro__", ()))
            return None if is_field else "is gone"
        holder = getattr(holder, part)
    now = list_names.parameters(holder)
    if before is None or isinstance(holder, property):
        return None
    old, new = [words.get(word, word) for word, _ in before], [word for word, _ in now]
    by_name_only = hasattr(holder, "model_fields")
    if not (set(old) <= set(new) if by_name_only else new[: len(old)] == old):
        return f"took {old}, and takes {new}"
    needed = {word for word, required in now if required} - {words.get(w, w) for w, required in before if required}
    return f"now needs {needed}" if needed else None


def test_every_released_name_is_there_with_its_parameters(released):
    names = json.loads(released(list_names.__file__))
    assert len(names) > 2000
    found = {name: difference(name, before) for name, before in names.items() if not name.startswith(WIRING)}
    assert {name: text for name, text in found.items() if text} == {}


def test_a_renamed_argument_and_attribute_answer_to_their_old_names():
    from renalflow.audit.closure import CellSet

    ledger = SimpleNamespace(connection=duckdb.connect())
    assert CellSet(ledger=ledger).ledger is ledger
