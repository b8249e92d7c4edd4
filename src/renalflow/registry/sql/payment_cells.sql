-- Payments per year at risk in the cells of one grouping. `placed` is cohort_pieces with the grouping's strata.
-- The standard error is that of a ratio of sums over patients, whose squares are summed exactly.

WITH piece_totals AS (
    SELECT patient_number, piece_from, sum(amount) AS amount FROM piece_payments GROUP BY ALL
),
per_patient AS (
    SELECT cohort, phase, cell, patient_number, sum(days) AS days, (10000 * coalesce(sum(amount), 0))::HUGEINT AS paid
    FROM placed LEFT JOIN piece_totals USING (patient_number, piece_from)
    GROUP BY ALL
),
totals AS (
    SELECT
        cohort, phase, cell,
        count(*) AS patients,
        sum(days) AS all_days,
        sum(paid) AS all_paid,
        sum(paid * paid)::DOUBLE AS paid_paid,
        sum(paid * days)::DOUBLE AS paid_days,
        sum(days * days)::DOUBLE AS days_days
    FROM per_patient
    GROUP BY ALL
),
parts AS (
    SELECT cohort, phase, cell, type, specialty, sum(amount) AS amount
    FROM placed JOIN piece_payments USING (patient_number, piece_from)
    GROUP BY GROUPING SETS ((cohort, phase, cell, type), (cohort, phase, cell, specialty))
    HAVING type IS NOT NULL AND $has_type OR specialty IS NOT NULL AND $has_specialty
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
