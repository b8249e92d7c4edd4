-- How many patients each convention moved to another cohort of the payments, or left out of them.

SELECT 'unsettled_periods' AS convention, count(*) AS n
FROM dialysis_periods JOIN payment_fates USING (patient_number)
WHERE excluded_by IS NULL AND modality <> first_modality
UNION ALL
SELECT 'secondary_payer', count(*) FROM payment_fates WHERE excluded_by = 'secondary_payer'
