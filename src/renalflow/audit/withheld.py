"""Settings as the database records them: one that could name a patient is replaced by a keyed fingerprint."""

from collections.abc import Iterator
from typing import Any

from renalflow.audit.key import NO_KEY, Key
from renalflow.audit.stamps import flatten
from renalflow.catalog.inputs import INPUTS
from renalflow.hashes import hash_value
from renalflow.names import column_name

WITHHELD = "withheld, fingerprint "


def _may_name_patients(path: list[str]) -> bool:
    """The values by which a confidential table's rows are chosen, and the recoding of its identifiers."""
    if len(path) < 4 or path[0] != "inputs" or not INPUTS[path[1]].confidential:
        return False
    *_, key, column = path
    identifiers = {field.name for field in INPUTS[path[1]].fields if field.kind == "identifier"}
    return key in ("where", "exclude") or (key in ("values", "constants") and column_name(column) in identifiers)


def _withheld(value: Any, path: list[str], key: Key) -> Any:
    if _may_name_patients(path):
        return WITHHELD + key.seal(hash_value(value))[:12]
    if isinstance(value, dict):
        return {name: _withheld(item, [*path, name], key) for name, item in value.items()}
    return [_withheld(item, path, key) for item in value] if isinstance(value, list) else value


def recorded(settings: dict[str, Any], key: Key = NO_KEY) -> Iterator[tuple[str, Any]]:
    """Each setting under its dotted key."""
    return flatten(_withheld(settings, [], key))
