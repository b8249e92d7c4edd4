-- How many patients' survival times each convention changed.

SELECT 'early_deaths_in_survival' AS convention, count(*) AS n
FROM people
WHERE died AND end_date < first_service_date + $entry_day - 1
    AND year(first_service_date) BETWEEN $first_cohort_year AND $last_year
UNION ALL
SELECT 'followed_while_away', count(DISTINCT away.patient_number)
FROM followed JOIN (FROM spells WHERE NOT under_treatment(modality)) AS away ON
    away.patient_number = followed.patient_number
    AND away.start_date < day + time::INTEGER
    AND away.last_date >= day + entry::INTEGER
WHERE NOT list_contains($cohorts, cohort) AND year(onset_date) BETWEEN $first_cohort_year AND $last_year
UNION ALL
SELECT 'earlier_cohorts', count(*)
FROM people
WHERE year(first_service_date) < $first_cohort_year AND year(observed_from) BETWEEN $first_year AND $last_year
