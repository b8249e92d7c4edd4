-- The payments in the cells of one grouping, by type and by specialty.

SELECT cohort, phase, cell, type, specialty, sum(amount) AS amount
FROM (SELECT bundle, kind, sum(amount) AS amount FROM class_payments JOIN class_bundles USING (class) GROUP BY ALL)
JOIN bundle_cells USING (bundle)
JOIN claim_kinds USING (kind)
GROUP BY GROUPING SETS ((cohort, phase, cell, type), (cohort, phase, cell, specialty))
