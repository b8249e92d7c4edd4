"""YAML as plain text values with their line numbers.

Scalars are never guessed at: `NO` is not false and `007` is not 7. The models convert each to the type that
its key declares.
"""

from dataclasses import dataclass, field
from typing import Any

import yaml

from renalflow.problems import InputError

Location = tuple[str | int, ...]
Entries = dict[str, tuple[int, yaml.Node]]
"""The line and the value of each key."""

MOST_BYTES = 1_000_000
MOST_VALUES = 100_000
MOST_NESTING = 20


@dataclass
class Document:
    file: str
    content: Any = None
    lines: dict[Location, int] = field(default_factory=dict)

    def where(self, location: Location) -> str:
        """The file, the line of the nearest key that is in it, and the dotted key."""
        key = ".".join(part for part in location if isinstance(part, str))
        present = next((location[:n] for n in range(len(location), 0, -1) if location[:n] in self.lines), None)
        return ", ".join(filter(None, [self.file, f"line {self.lines[present]}" if present else "", key]))

    def _convert(self, node: yaml.Node, location: Location) -> Any:
        line = node.start_mark.line + 1
        self.lines.setdefault(location, line)
        if len(location) > MOST_NESTING or len(self.lines) > MOST_VALUES:
            raise InputError(
                f"{self.file}, line {line}: a study file holds at most {MOST_VALUES:,} values, nested "
                f"{MOST_NESTING} deep. Move long lists into a table, and check any & and * references."
            )
        if isinstance(node, yaml.SequenceNode):
            return [self._convert(item, (*location, index)) for index, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, location)
        return None if node.tag.endswith(":null") else node.value

    def _mapping(self, node: yaml.MappingNode, location: Location) -> dict[str, Any]:
        content = {}
        for name, (line, value) in self._entries(node, set()).items():
            self.lines[(*location, name)] = line
            content[name] = self._convert(value, (*location, name))
        return content

    def _entries(self, node: yaml.MappingNode, seen: set[yaml.Node]) -> Entries:
        """A mapping's own keys, and those that it takes from others with <<. Its own win, then the first named."""
        seen.add(node)
        own: Entries = {}
        shared: Entries = {}
        for key, value in node.value:
            line = key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise InputError(f"{self.file}, line {line}: a key must be a plain name, not a list or mapping.")
            if key.tag.endswith(":merge"):
                for other in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    if not isinstance(other, yaml.MappingNode) or other is node:
                        raise InputError(f"{self.file}, line {line}: << takes other mappings, as in <<: *shared.")
                    if other not in seen:
                        shared = self._entries(other, seen) | shared
            elif key.value in own:
                raise InputError(
                    f'{self.file}, line {line}: "{key.value}" is also on line {own[key.value][0]}. Keep one.'
                )
            else:
                own[key.value] = (line, value)
        return shared | own


def parse_document(content: bytes, file: str) -> Document:
    if len(content) > MOST_BYTES:
        raise InputError(f"{file} is over {MOST_BYTES:,} bytes. Move long lists into a table.")
    document = Document(file)
    try:
        root = yaml.compose(content, yaml.SafeLoader)
        document.content = {} if root is None else document._convert(root, ())
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = f", line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        raise InputError(
            f"{file}{place}: this is not valid YAML ({error.problem}). Indent with spaces, close each bracket, "
            "and put quotes round text that holds a colon or starts with a symbol."
        ) from None
    except yaml.reader.ReaderError as error:
        line = content[: error.position].count(b"\n") + 1
        raise InputError(f"{file}, line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None
    except RecursionError:
        raise InputError(f"{file} is nested over {MOST_NESTING} deep. Check its brackets.") from None
    return document
