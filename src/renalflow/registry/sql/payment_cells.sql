-- Payments per year at risk in the cells of one grouping, from payment_moments.sql and payment_parts.sql.
-- The standard error is that of a ratio of sums over patients.

WITH totals AS MATERIALIZED (
    SELECT * REPLACE (paid_paid::DOUBLE AS paid_paid, paid_days::DOUBLE AS paid_days, days_days::DOUBLE AS days_days)
    FROM cell_totals
),
-- Types and specialties are shown only if some payment has a known one.
parts AS (
    FROM cell_parts
    QUALIFY type IS NOT NULL AND bool_or(type <> 'unknown') OVER ()
        OR specialty IS NOT NULL AND bool_or(specialty <> 'unknown') OVER ()
)
SELECT
    cohort, phase, cell, NULL AS type, NULL AS specialty, patients, all_days AS days, all_paid / 10000 AS amount,
    sqrt(
        greatest(paid_paid - 2 * paid_days * all_paid / all_days + days_days * (all_paid / all_days) ^ 2, 0)
        * patients / nullif(patients - 1, 0)
    ) / all_days / 10000 * 365.25 AS se
FROM totals
UNION ALL
SELECT parts.cohort, parts.phase, parts.cell, type, specialty, patients, all_days, amount::DOUBLE, NULL
FROM parts JOIN totals ON
    parts.cohort = totals.cohort AND parts.phase IS NOT DISTINCT FROM totals.phase AND parts.cell = totals.cell
