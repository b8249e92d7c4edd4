"""Disclosure control: everything published is read from the copy of the database that `control` has been over."""

from renalflow import sql
from renalflow.catalog.tables import FOLLOWS
from renalflow.publish.cache import Cache
from renalflow.publish.protection import curves, digits, labels, rounding, smoothed, splits, suppression, texts
from renalflow.publish.protection.copy import Copy
from renalflow.publish.published import HIDDEN_CELLS
from renalflow.study.publishing import Publish


def control(connection: sql.Connection, settings: Publish, cache: Cache) -> None:
    """Make the connection's database fit to publish. A hidden cell is set to NULL, and listed."""
    connection.execute(f"CREATE TABLE {HIDDEN_CELLS} (table_name VARCHAR, row_id BIGINT, column_name VARCHAR)")
    if settings.threshold <= 1:
        return
    copy = Copy(connection, settings)
    rare_labels = labels.withhold_rare(copy)
    curves.read_at_round_times(copy)

    if settings.round_to:
        rounding.hide_small_counts_and_round_the_rest(copy)
    else:
        suppression.hide_small_counts_and_their_complements(copy, cache)
    copy.hide_zeros_in_sparse_tables()
    smoothed.hide_rates_of_few_events(copy)
    copy.follow_all([rule for rule in FOLLOWS if not (settings.round_to and rule.beside_exact)])
    if settings.round_to:
        rounding.show_large_counts(copy)
    splits.coarsen_rates_that_give_back_their_cells(copy)
    curves.choose_points(copy)

    rounding.round_counts_and_remake_figures(copy)
    curves.merge_steps(copy)
    smoothed.blur(copy)
    digits.cut(copy)
    texts.mask(copy, rare_labels)
    copy.finish()
