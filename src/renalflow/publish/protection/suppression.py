"""The default: counts are exact or hidden, and enough are hidden that no sum gives back a small one."""

from renalflow.publish.cache import Cache
from renalflow.publish.counts import DatabaseCounts
from renalflow.publish.protection.copy import Copy
from renalflow.publish.sums import HEADLINE


def hide_small_counts_and_their_complements(copy: Copy, cache: Cache) -> None:
    """A national figure that would have to go for another cell's sake is rounded instead, if its table allows."""
    found = DatabaseCounts(copy.connection, copy.tables, copy.settings)
    sums = found.sums
    for (table, _), cells in list(found.cells.items()):
        sums.unlisted += [cells[row] for row in sorted(copy.left_out[table] & cells.keys())]
    hidden = cache(sums.digest(), lambda: sums.solve().tolist())
    for count in found.counts:
        rows = {row: cell for row, cell in found.cells[count.table, count.column].items() if hidden[cell]}
        national = set()
        if count.national:
            national = {row for row, cell in rows.items() if sums.worth[cell] > HEADLINE} - copy.left_out[count.table]
            national -= copy.where(count.table, f"{count.small} OR {count.few}")
        copy.hide_count(count, rows.keys() - national)
        if count.column in copy.tables[count.table].counts:
            copy.rounded[count.table][count.column] |= national
