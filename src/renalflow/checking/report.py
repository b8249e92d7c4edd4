"""What a check found."""

from dataclasses import dataclass, field


@dataclass
class TableReport:
    """`details` are lines about its rejected rows and its codes."""

    taken_as: dict[str, dict[str, str]] = field(default_factory=dict)
    rows: dict[str, int] = field(default_factory=dict)
    details: list[str] = field(default_factory=list)


@dataclass
class Report:
    """`problems` stop a build, and `warnings` do not. `untried` are the steps that did not run."""

    tables: dict[str, TableReport] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    untried: list[str] = field(default_factory=list)
