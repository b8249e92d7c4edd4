"""Which of a registry's own labels mean dialysis, a secondary payer or diabetes."""

import re
from dataclasses import dataclass

from renalflow.names import UNKNOWN
from renalflow.problems import InputError, caution, listed, suggest
from renalflow.registry import diabetes
from renalflow.registry.rules import Rules, lowered


@dataclass(frozen=True)
class Meaning:
    """`usual` is the pattern that serves where the study does not list the labels under `registry.<key>`."""

    key: str
    table: str
    column: str
    usual: str = ""
    otherwise: str = ""

    def labels(self, rules: Rules, named: list[str] | None) -> list[str]:
        found = rules.values(
            f"SELECT DISTINCT {self.column} FROM {self.table} WHERE {self.column} <> '{UNKNOWN}' ORDER BY 1"
        )
        if named is None:
            return self._by_default(found) if found else []
        chosen = [label for label in found if label.lower() in lowered(named)]
        if named and found and not chosen:
            raise InputError(
                f'{self.table} has no {self.column} "{named[0]}". {suggest(named[0], found)}', f"registry.{self.key}"
            )
        return chosen

    def _by_default(self, found: list[str]) -> list[str]:
        chosen = [label for label in found if re.search(self.usual, label.lower()) and not _DENIED.match(label)]
        if not chosen:
            caution(
                f"No {self.column} in {self.table} ({listed(found)}) {self.otherwise}. Name any under"
                f" registry.{self.key}."
            )
        return chosen


class _Diabetes(Meaning):
    """No one pattern serves for diagnoses, and they may be free text, which no warning quotes."""

    def _by_default(self, found: list[str]) -> list[str]:
        verdict = diabetes.judge(found)
        for remark in diabetes.remarks(verdict):
            caution(remark)
        return verdict.taken


_DENIED = re.compile(r"(?i)(non|not?\b|no_|not_|pre)")

DIALYSIS = Meaning(
    "dialysis_claims", "claims", "type", "dialys", "names dialysis, so all claims are taken to be for it"
)
SECONDARY = Meaning(
    "secondary_payers", "payers", "payer", r"secondary|^msp\b|medicare.advantage", "is secondary, so nobody is left out"
)
DIABETES = _Diabetes("diabetes", "patients", "primary_disease")
