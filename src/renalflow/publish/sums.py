"""The sums that hold among counts, and the further cells to hide so that none of them gives a hidden one back."""

import hashlib
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from renalflow.methods.elimination import solver

Array = NDArray[Any]
Kind = Literal["sum", "near", "equation"]
"""Parts that make their total; parts that nearly do; and any other linear equation."""

HEADLINE = -0.6
"""Cells worth more than this are totals, and totals by year."""

_NEARLY = 0.02
_RIDGE, _FIXED = 1e-10, 1e-6


@dataclass(frozen=True)
class Layer:
    """Cells that do not overlap, and have the same keys. `keys` holds a hash of each key's name and value."""

    cells: Array
    values: Array
    keys: dict[str, Array]
    ages: Array | None = None
    """The first and last age of each cell's band, if it is by age."""

    def address(self, names: Sequence[str]) -> Array:
        return sum((self.keys[name] for name in names), np.zeros(len(self.cells), np.uint64))

    def in_bands_of(self, wider: "Layer") -> "Layer":
        if self.ages is None or wider.ages is None:
            return self
        age = self.keys["age"].copy()
        for label, at in zip(*np.unique(wider.keys["age"], return_index=True), strict=True):
            age[(self.ages[:, 0] >= wider.ages[at, 0]) & (self.ages[:, 1] <= wider.ages[at, 1])] = label
        return Layer(self.cells, self.values, self.keys | {"age": age})


@dataclass
class Sums:
    """Cells are numbered as they are added. They are the counts that are not zero, since a zero is always shown."""

    threshold: int
    values: list[float] = field(default_factory=list)
    worth: list[float] = field(default_factory=list)
    """Of two cells, the one worth less is hidden first; of two worth the same, the smaller."""
    secret: list[int] = field(default_factory=list)
    """Hidden from the start, and not to be worked out."""
    spare: list[int] = field(default_factory=list)
    """Hidden unless the same count stands elsewhere."""
    shown: list[int] = field(default_factory=list)
    """Never hidden."""
    same: list[tuple[int, int]] = field(default_factory=list)
    takes: list[tuple[int, int]] = field(default_factory=list)
    """Hiding the first hides the second."""
    _terms: list[tuple[Array, Array, Array]] = field(default_factory=list)
    _kinds: list[Kind] = field(default_factory=list)
    unlisted: list[int] = field(default_factory=list)
    """Secret cells whose rows are left out, so that nobody knows each to be 1 at least."""

    def add(self, values: ArrayLike, worth: ArrayLike) -> Array:
        first = len(self.values)
        self.values += np.asarray(values, float).tolist()
        self.worth += np.broadcast_to(worth, len(self.values) - first).tolist()
        return np.arange(first, len(self.values))

    def equate(self, total: int, parts: Sequence[int], weights: ArrayLike = 1.0, kind: Kind = "sum") -> None:
        if len(parts) == 1 and kind == "sum":
            self.same.append((total, parts[0]))
        elif parts:
            self._relate(np.array([total]), np.zeros(len(parts), int), np.array(parts), weights, kind)

    def _relate(self, totals: Array, belongs: Array, parts: Array, weights: ArrayLike, kind: Kind) -> None:
        rows = len(self._kinds) + np.append(np.arange(len(totals)), belongs)
        signed = np.append(-np.ones(len(totals)), np.broadcast_to(weights, len(parts)))
        self._terms.append((rows, np.append(totals, parts), signed))
        self._kinds += [kind] * len(totals)

    def add_unseen(self, values: ArrayLike) -> Array:
        """Small counts that no table holds, but that are the difference of others."""
        cells = self.add(values, 0)
        self.secret += cells.tolist()
        return cells

    def link(self, wide: Layer, fine: Layer, nested: bool = False) -> None:
        """Record each cell of `wide` that the cells of `fine` within it add up to, exactly or nearly.

        If they are `nested` cohorts, what is left over is a count too.
        """
        if not wide.keys.keys() <= fine.keys.keys():
            return
        own, theirs = wide.address(list(wide.keys)), fine.in_bands_of(wide).address(list(wide.keys))
        order = np.argsort(own)
        place = order[np.searchsorted(own, theirs, sorter=order).clip(max=len(own) - 1)]
        inside = own[place] == theirs
        place, parts = place[inside], fine.cells[inside]
        rest = wide.values - np.bincount(place, fine.values[inside], len(own))
        few = np.flatnonzero(nested & (rest > 0.5) & (rest < self.threshold) & (wide.values >= self.threshold))
        place, parts = np.append(place, few), np.append(parts, self.add_unseen(rest[few]))
        rest[few] = 0
        number, gap = np.bincount(place, minlength=len(own)), np.abs(rest)
        exact = gap < 1e-6
        alone = (exact & (number == 1))[place]
        self.same += zip(wide.cells[place[alone]].tolist(), parts[alone].tolist(), strict=True)
        # Two tables' totals may differ by a few whom one leaves out. That of less worth goes, before any detail.
        close = (~exact & (gap < self.threshold) & (number == 1))[place]
        for part, total in zip(parts[close], wide.cells[place[close]], strict=True):
            if HEADLINE < self.worth[total] < self.worth[part]:
                self.secret.append(int(total))
        near = ~exact & (gap < np.maximum(self.threshold, _NEARLY * wide.values))
        kinds: dict[Kind, Array] = {"sum": exact & (number > 1), "near": near & (number > 1)}
        for kind, chosen in kinds.items():
            self._relate(wide.cells[chosen], (chosen.cumsum() - 1)[place[chosen[place]]], parts[chosen[place]], 1, kind)

    def digest(self) -> str:
        """A hash of every field."""
        return hashlib.sha256(pickle.dumps(vars(self))).hexdigest()

    def solve(self) -> Array:
        """Whether each cell is hidden. Cells that hold the same count are taken as one."""
        if not self.values:
            return np.zeros(0, bool)
        size, merged = connected_components(_graph(self.same, len(self.values)), directed=False)

        def most(values: ArrayLike) -> Array:
            found = np.full(size, -np.inf)
            np.maximum.at(found, merged, values)
            return found

        def marked(cells: list[int]) -> Array:
            return np.isin(np.arange(len(merged)), cells).astype(float)

        values, shown = most(self.values), most(marked(self.shown)) > 0
        rows, cells, weights = (np.concatenate([[], *(term[at] for term in self._terms)]) for at in range(3))
        equations = sparse.csr_array((weights, (rows.astype(int), merged[cells.astype(int)])), (len(self._kinds), size))
        equations.eliminate_zeros()
        distinct = _distinct(equations)
        pattern = _Pattern(
            equations[distinct],
            np.array(self._kinds, str)[distinct],
            values,
            cost=np.where(shown, np.inf, np.lexsort((values, most(self.worth))).argsort()),
            headline=most(self.worth) > HEADLINE,
            takes=_graph(merged[np.array(self.takes, int)], size).T,
            least=most(1 - marked(self.unlisted)),
            secret=(most(marked(self.secret + self.unlisted)) > 0) & ~shown,
            spare=(most(1 - marked(self.spare)) == 0) & ~shown,
        )
        checked, fixed, guarded = np.zeros(size, bool), np.zeros(size, bool), pattern.secret.copy()
        rounds_fixed = np.zeros(size, int)
        while (pattern.hidden != checked).any():
            pattern.cover_margins(self.threshold)
            changed, checked = pattern.hidden != checked, pattern.hidden
            guarded |= pattern.secret & (values < self.threshold)
            fixed = pattern.cover_combinations(changed | fixed, guarded, 2 ** np.clip(rounds_fixed - 1, 0, 10))
            rounds_fixed += fixed
        return np.asarray(pattern.hidden[merged])


def _graph(pairs: ArrayLike, size: int) -> Any:
    ends = np.array(pairs, int).reshape(-1, 2)
    return sparse.csr_array((np.ones(len(ends)), (ends[:, 0], ends[:, 1])), (size, size))


def _distinct(equations: Any) -> Array:
    """The rows that are not empty, and do not repeat an earlier one."""
    marks = (equations @ np.random.default_rng(0).random(equations.shape[1])).round(10)
    first = np.sort(np.unique(np.abs(marks), return_index=True)[1])
    return np.asarray(first[marks[first] != 0])


@dataclass
class _Pattern:
    equations: Any
    """One row for each sum: −1 for its total, and each part's weight."""
    kinds: Array
    values: Array
    cost: Array
    takes: Any
    least: Array
    secret: Array
    spare: Array
    headline: Array
    """Totals, and totals by year. They go only where nothing else will do."""

    @property
    def hidden(self) -> Array:
        return np.asarray(self.secret | self.spare)

    def _hide_cheapest(self, cells: Array, number: int = 1) -> None:
        cells = cells[~self.secret[cells] & ~self.spare[cells] & np.isfinite(self.cost[cells])]
        self.secret[cells[self.cost[cells].argsort()[:number]]] = True

    def cover_margins(self, threshold: int) -> None:
        """Take each sum by itself. It may not have just one hidden cell, nor leave a small number for its hidden
        parts, nor so few that each must be 1."""
        parts, totals = (self.equations > 0).astype(float), (self.equations < 0).astype(float)
        exact, additive = self.kinds != "near", self.kinds != "equation"
        largest_first = np.argsort(-(totals @ self.values), kind="stable")

        def faults(rows: Any, number: Any, left: Any, least: Any, total_hidden: Any, secrets: Any) -> tuple[Any, Any]:
            adds_up = additive[rows] & (total_hidden == 0) & (secrets > 0)
            certain = exact[rows] & (secrets > 0) & (number + total_hidden == 1)
            return certain | (exact[rows] & adds_up & (left == least)), adds_up & (left < threshold)

        before = -1
        while before != (before := self.secret.sum()):
            self.secret |= (self.takes @ self.secret > 0) & np.isfinite(self.cost)
            hidden = self.hidden
            of_parts = (parts @ (hidden * each) for each in (1, self.values, self.least))
            state = *of_parts, totals @ hidden, (parts + totals) @ self.secret
            for row in largest_first[np.logical_or(*faults(slice(None), *state))[largest_first]]:
                span = slice(*self.equations.indptr[row : row + 2])
                cells, part = self.equations.indices[span], self.equations.data[span] > 0
                gone = self.secret[cells] | self.spare[cells]
                left, least = (each[cells[gone & part]] for each in (self.values, self.least))
                certain, small = faults(
                    row, len(left), left.sum(), least.sum(), gone[~part].sum(), self.secret[cells].sum()
                )
                if certain or small:
                    self._hide_cheapest(cells if certain else cells[part])

    def _in_finest_terms(self, equations: Any) -> Any:
        """Each cell as a sum of others: a hidden total is replaced by its parts, and so on down."""
        terms = equations.tocoo()
        defines = (terms.data < 0) & self.hidden[terms.col]
        rows, totals = terms.row[defines], terms.col[defines]
        longest_first = np.argsort(-np.diff(equations.indptr)[rows], kind="stable")
        totals, first = np.unique(totals[longest_first], return_index=True)
        chosen = sparse.csr_array((np.ones(len(totals)), (totals, rows[longest_first][first])), equations.shape[::-1])
        step = sparse.eye_array(len(self.values), format="csr") + chosen @ equations
        # A total is more than each of its parts, so this ends.
        while step[:, totals].count_nonzero():
            step = step @ step
        return step

    def _linked_to(self, cells: Array) -> Any:
        """The exact equations that hidden cells connect with these."""
        exact = self.equations[np.flatnonzero(self.kinds != "near")]
        unknown = exact @ sparse.diags_array(self.hidden.astype(float))
        unknown.eliminate_zeros()
        _, block = connected_components(sparse.block_array([[None, unknown], [unknown.T, None]]), directed=False)
        of_row, of_cell = np.split(block, [exact.shape[0]])
        return exact[np.flatnonzero(np.isin(of_row, of_cell[cells]))]

    def cover_combinations(self, in_doubt: Array, guarded: Array, numbers: Array) -> Array:
        """Take the sums together, and hide cells of each combination that fixes a guarded one. Give those fixed.

        A cell is fixed if it is 0 in the projection of a random vector on the null space of the equations. `numbers`
        say how many to hide for each: more for one that stays fixed, since every round factors the equations anew.
        """
        hidden, exact = self.hidden, self._linked_to(in_doubt)
        if not exact.shape[0]:
            return np.zeros(len(hidden), bool)
        cells, unknown = self._in_finest_terms(exact), sparse.diags_array(hidden.astype(float))
        equations = exact @ cells
        equations = equations[_distinct(equations @ unknown)]
        equations = sparse.diags_array(1 / np.sqrt(equations.power(2) @ hidden)) @ equations
        matrix = equations @ unknown
        solve = solver(matrix @ matrix.T + _RIDGE * sparse.eye_array(matrix.shape[0]))
        random = np.random.default_rng(0)
        free = random.normal(size=(len(hidden), 2)) * hidden[:, None]
        for _ in range(3):
            free -= matrix.T @ solve(matrix @ free)
        fixed = np.flatnonzero((np.abs(cells @ free).max(axis=1) < _FIXED) & guarded)
        # A published cell that follows from other published ones is no use hidden by itself.
        mixed = (exact @ cells).T @ random.normal(size=exact.shape[0])
        for _ in range(3):
            mixed -= equations.T @ solve(matrix @ mixed)
        enough, hideable = np.abs(mixed) < 1e-4, ~hidden & np.isfinite(self.cost)
        terms = abs(self.equations[np.flatnonzero(self.kinds != "near")])
        enough &= terms.T @ (terms @ hidden == 0) == 0
        for cell in fixed[np.argsort(self.values[fixed], kind="stable")]:
            wanted = cells[[cell]].toarray()[0]
            uses = np.abs(wanted - equations.T @ solve(matrix @ wanted)) * hideable
            most, some = (uses > max(share * uses.max(), 1e-4) for share in (0.3, 0))
            choices = (each & ~self.headline for each in (most & enough, most, some))
            needed = next((each for each in choices if each.any()), most)
            if not self.secret[needed].any():
                self._hide_cheapest(np.flatnonzero(needed), numbers[cell])
        return np.isin(np.arange(len(hidden)), fixed)
