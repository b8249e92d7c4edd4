-- The payments in the cells of one grouping, by type and by specialty.

SELECT cohort, phase, cell, type, specialty, sum(amount) AS amount
FROM placed JOIN piece_payments USING (patient_number, piece_from)
GROUP BY GROUPING SETS ((cohort, phase, cell, type), (cohort, phase, cell, specialty))
