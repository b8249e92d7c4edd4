"""The project's secret key, without which a hash in the lineage cannot be tried against guesses.

A plain hash of a short list of identifiers, or of a tiny file, is undone by hashing every candidate. So is a stamp's
digest, whose other parts the lineage gives. A study with confidential files records HMAC-SHA256 of these instead.
"""

import hmac
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from renalflow.catalog.inputs import INPUTS
from renalflow.project import write_text

KEY_FILE = ".renalflow/key"


@dataclass(frozen=True)
class Key:
    """With no secret, hashes stay plain: in a study without confidential files, and in one built before keys were."""

    secret: bytes = field(default=b"", repr=False)

    @classmethod
    def new(cls) -> "Key":
        return cls(secrets.token_hex(32).encode())

    @classmethod
    def of(cls, project: Path) -> "Key":
        file = project / KEY_FILE
        return cls(file.read_bytes().strip() if file.is_file() else b"")

    @property
    def name(self) -> str | None:
        """Tells keys apart, and is no secret."""
        return self.seal("name")[:12] if self.secret else None

    def seal(self, digest: str) -> str:
        return hmac.new(self.secret, digest.encode(), "sha256").hexdigest() if self.secret else digest

    def file_hash(self, digest: str, readers: Iterable[str]) -> str:
        """As the lineage has it, given the tasks that read the file."""
        return f"keyed {self.seal(digest)}" if self.secret and reads_confidential(readers) else digest

    def save(self, project: Path) -> None:
        """A project's first key stays."""
        if self.secret and not Key.of(project).secret:
            write_text((project / KEY_FILE).with_name(".gitignore"), "*\n")
            write_text(project / KEY_FILE, f"{self.secret.decode()}\n")


NO_KEY = Key()


def key_named(name: str | None, project: Path) -> Key | None:
    """The key of a build; None if the project does not have it."""
    key = Key.of(project) if name else NO_KEY
    return key if key.name == name else None


def reads_confidential(tasks: Iterable[str]) -> bool:
    return not {f"read_{name}" for name, table in INPUTS.items() if table.confidential}.isdisjoint(tasks)
