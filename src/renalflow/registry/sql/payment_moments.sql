-- Exact sums over the patients in the cells of one grouping. `placed` is cohort_pieces with the grouping's strata.

WITH piece_totals AS (
    SELECT patient_number, piece_from, sum(amount) AS amount FROM piece_payments GROUP BY ALL
),
per_patient AS (
    SELECT cohort, phase, cell, patient_number, sum(days) AS days, (10000 * coalesce(sum(amount), 0))::HUGEINT AS paid
    FROM placed LEFT JOIN piece_totals USING (patient_number, piece_from)
    GROUP BY ALL
)
SELECT
    cohort, phase, cell,
    count(*) AS patients,
    sum(days) AS all_days,
    sum(paid) AS all_paid,
    sum(paid * paid) AS paid_paid,
    sum(paid * days) AS paid_days,
    sum(days * days) AS days_days
FROM per_patient
GROUP BY ALL
