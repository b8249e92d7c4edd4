"""Lines of a drafted study file. Text from a user's files stays text in them."""

import json
import re
from dataclasses import dataclass, replace

GUESS, TODO = "GUESS", "TODO"
_COMMENT_AT = 44


def quoted(text: str) -> str:
    if re.fullmatch(r"\w([\w ./()+-]*[\w)])?", text) and text.lower() != "null":
        return text
    return _printable(json.dumps(text, ensure_ascii=False))


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in text)


@dataclass(frozen=True)
class Line:
    """A line that is `off` is commented out. `mark` is GUESS, TODO or nothing."""

    text: str
    note: str = ""
    mark: str = ""
    off: bool = False
    depth: int = 0

    def inside(self, depth: int, off: bool = False) -> "Line":
        return replace(self, depth=self.depth + depth, off=self.off or off)

    def __str__(self) -> str:
        indent, note = "  " * self.depth, _printable(": ".join(filter(None, [self.mark, self.note])))
        if not self.text:
            return f"{indent}# {note}" if note else ""
        setting = f"{indent}{'# ' if self.off else ''}{self.text}"
        return f"{setting:<{_COMMENT_AT - 1}} # {note}" if note else setting
