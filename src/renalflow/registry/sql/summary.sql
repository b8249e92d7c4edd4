-- Quartiles of summary_days, which has a row for each patient in a cell. One that falls between two patients is
-- interpolated, as in R's quantile() and a spreadsheet's QUARTILE.

-- The days are ranked in blocks of 128 first, so that only the blocks which hold a quartile are sorted day by day.
WITH by_modality AS (
    SELECT measure, year, quantity, modality, days >> 7 AS block, count(*) AS n FROM summary_days GROUP BY ALL
),
blocks AS (
    SELECT measure, year, quantity, modality, block, sum(n)::BIGINT AS n
    FROM by_modality
    GROUP BY GROUPING SETS ((measure, year, quantity, block), (measure, year, quantity, modality, block))
),
ranked_blocks AS (
    SELECT *, sum(n) OVER (cell ORDER BY block)::BIGINT - n AS before, sum(n) OVER cell::BIGINT AS patients
    FROM blocks
    WINDOW cell AS (PARTITION BY measure, year, quantity, modality)
),
-- `place` counts the patients from 0.
telling_blocks AS (
    SELECT * EXCLUDE (n), (patients - 1) * quarter / 4 AS place
    FROM ranked_blocks, (VALUES (1), (2), (3)) AS quarters (quarter)
    WHERE before <= ceil(place) AND before + n > floor(place)
),
telling_days AS (
    SELECT own.*, days, count(*) AS n
    FROM summary_days AS given JOIN telling_blocks AS own ON
        given.measure = own.measure AND given.year = own.year AND given.quantity = own.quantity AND days >> 7 = block
    WHERE own.modality IS NULL OR own.modality = given.modality
    GROUP BY ALL
),
ranked_days AS (
    SELECT *, before + sum(n) OVER (PARTITION BY measure, year, quantity, modality, quarter, block ORDER BY days) AS up_to
    FROM telling_days
),
quartiles AS (
    SELECT
        measure, year, quantity, modality, patients, quarter, place,
        min(days) FILTER (up_to > floor(place)) AS below,
        min(days) FILTER (up_to > ceil(place)) AS above,
    FROM ranked_days
    GROUP BY ALL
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
