-- Quartiles from the number of patients, `n`, with each number of days. One that falls between two patients is
-- interpolated, as in R's quantile() and a spreadsheet's QUARTILE.

WITH tallies AS (
    SELECT measure, year, quantity, modality, days, sum(n) AS n
    FROM summary_days
    GROUP BY GROUPING SETS ((measure, year, quantity, days), (measure, year, quantity, modality, days))
),
ranked AS (
    SELECT *, sum(n) OVER (cell ORDER BY days)::BIGINT AS up_to, sum(n) OVER cell::BIGINT AS patients
    FROM tallies
    WINDOW cell AS (PARTITION BY measure, year, quantity, modality)
),
quartiles AS (
    SELECT
        measure, year, quantity, modality, patients, quarter,
        (patients - 1) * quarter / 4 AS place,
        min(days) FILTER (up_to > floor((patients - 1) * quarter / 4)) AS below,
        min(days) FILTER (up_to > ceil((patients - 1) * quarter / 4)) AS above,
    FROM ranked, (VALUES (1), (2), (3)) AS quarters (quarter)
    GROUP BY measure, year, quantity, modality, patients, quarter
),
in_years AS (SELECT *, (below + (place - floor(place)) * (above - below)) / 365.25::DOUBLE AS years FROM quartiles)
SELECT
    measure, year, quantity, modality, patients,
    min(years) FILTER (quarter = 1) AS lower_quartile,
    min(years) FILTER (quarter = 2) AS median,
    min(years) FILTER (quarter = 3) AS upper_quartile,
    year >= $preliminary_from AS preliminary
FROM in_years
GROUP BY ALL
