from pathlib import Path

import duckdb

Path("raw").mkdir(exist_ok=True)
rows = "(2020, '0-64', 2, 1000), (2020, '65+', 8, 1000), (2021, '0-64', 4, 1000), (2021, '65+', 16, 1000)"
duckdb.sql(
    f"COPY (FROM (VALUES {rows}) t(year, age, cases, population)) TO 'raw/counts' (FORMAT parquet, PARTITION_BY year)"
)
