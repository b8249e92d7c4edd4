-- Exact sums over the patients in the cells of one grouping.

WITH per_patient AS (
    SELECT bundle, patient_number, sum(days)::BIGINT AS days, sum(paid) AS paid
    FROM piece_totals JOIN class_bundles USING (class)
    GROUP BY ALL
),
per_bundle AS (
    SELECT
        bundle,
        count(*) AS patients,
        sum(days) AS all_days,
        sum(paid) AS all_paid,
        sum(paid * paid) AS paid_paid,
        sum(paid * days) AS paid_days,
        sum(days * days) AS days_days
    FROM per_patient
    GROUP BY bundle
)
SELECT cohort, phase, cell, sum(COLUMNS(per_bundle.* EXCLUDE (bundle)))
FROM per_bundle JOIN bundle_cells USING (bundle)
GROUP BY cohort, phase, cell
