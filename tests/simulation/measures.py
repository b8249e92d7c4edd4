"""Time at risk and events, worked out from a faultless registry's files without the simulator's code."""

import duckdb

SPELLS = """
CREATE TABLE spells AS
SELECT patient_id, start_date, modality, facility,
    CASE modality WHEN 'transplant' THEN 'transplant' WHEN 'recovered' THEN 'recovered' ELSE 'dialysis' END AS state,
    coalesce(lead(start_date) OVER course - 1, death_date, last_seen_date, DATE '1996-12-31') AS end_date,
    bool_or(modality = 'transplant') OVER course AS ever_grafted,
    coalesce(lead(modality) OVER course, '') AS next_modality
FROM treatments JOIN patients USING (patient_id)
WINDOW course AS (PARTITION BY patient_id ORDER BY start_date);

CREATE TABLE risk AS
SELECT *, last_day - first_day + 1 AS days, coalesce(death_date = last_day, false) AS died
FROM (
    SELECT *, year, primary_disease = 'diabetes' AS diabetes,
        greatest(date_part('year', age(make_date(year, 1, 1), birth_date)), 0) AS age,
        greatest(start_date, make_date(year, 1, 1), first_service_date + 90) AS first_day,
        least(end_date, make_date(year, 12, 31)) AS last_day
    FROM (SELECT *, unnest(range(year(start_date), year(end_date) + 1)) AS year FROM spells)
    JOIN (SELECT * REPLACE (coalesce(race, 'unknown') AS race) FROM patients) USING (patient_id)
    WHERE death_cause IS DISTINCT FROM 'aids' AND state <> 'recovered'
)
WHERE first_day <= last_day;
"""


def load(paths):
    """The Parquet files as tables."""
    connection = duckdb.connect(config={"threads": 1})
    for path in paths:
        connection.execute(f"CREATE TABLE {path.stem} AS FROM read_parquet(?)", [str(path)])
    return connection


def load_with_risk(paths):
    """Adds `spells`, and `risk`: each spell's days in each year from day 91, without those who died of AIDS."""
    return load(paths).execute(SPELLS)


def value(connection, query):
    return connection.execute(query).fetchone()[0]
