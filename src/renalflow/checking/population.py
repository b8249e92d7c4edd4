"""Each year's total population, for a reader who knows what it should be."""

from renalflow import sql
from renalflow.checking.trial import Trial
from renalflow.pipeline.job import table_file

_RATES = "standardise_rates"


def population_lines(trial: Trial, connection: sql.Connection, table: str) -> list[str]:
    """For the table that holds the population: as the rates sum it, or if they could not be made, all its rows."""
    rows = trial.whole(table) if table in ("population", "counts") else None
    if not rows or "population" not in (columns := sql.columns(connection, rows)):
        return []
    year = "year" if "year" in columns else "NULL"
    query = f"SELECT {year}, sum(population) FROM {rows} GROUP BY ALL"
    if table == "counts" and trial.finished(_RATES):
        totals = sql.parquet(table_file(trial.plan.tasks[_RATES].folder, "population_totals"))
        query = f"SELECT year, max(population) FROM {totals} GROUP BY ALL"
    found = [row for row in connection.execute(f"{query} ORDER BY ALL").fetchall() if row[1] is not None]
    parts = [f"{people:,.0f} in {year}" if year else f"{people:,.0f}" for year, people in found]
    return [f"people in all: {'; '.join(parts)}"] if parts else []
