-- How much each convention changed the admissions, the first transplants and their time at risk.

SELECT
    coalesce(excluded_by, CASE WHEN lacks_claims THEN 'years_without_claims' END) AS convention,
    count(DISTINCT (patient_number, year)) AS n
FROM admission_fates
WHERE first_day <= last_day AND convention <> 'no_claims'
GROUP BY ALL
UNION ALL
SELECT 'old_recipients', count(*)
FROM first_transplant_fates
WHERE graft = 0 AND censoring_transplant IS NOT NULL AND age >= $transplant_under_age AND censoring_transplant <= last_day
