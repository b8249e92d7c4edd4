-- How much each convention changed the deaths and the time at risk. merged_years is death_years, summed.

SELECT 'excluded_causes' AS convention, count(DISTINCT patient_number) AS n
FROM possible_years
WHERE is_excluded AND day <= last_day
UNION ALL
SELECT 'censored_causes', count(DISTINCT patient_number)
FROM death_years
WHERE died AND among(death_cause, $censored_causes) AND ends_in_death
UNION ALL
SELECT 'early_deaths', count(*)
FROM people
WHERE died AND end_date < entry_on(first_service_date) AND year(end_date) BETWEEN $first_year AND $last_year
UNION ALL
SELECT 'unsettled_years', sum(n)
FROM merged_years
WHERE NOT is_settled AND modality <> 'other_dialysis' AND (ends_at_transplant = on_dialysis(modality)) IS NOT FALSE
UNION ALL
SELECT 'at_risk_while_away', count(DISTINCT away.patient_number)
FROM death_years JOIN (FROM spells WHERE NOT under_treatment(modality)) AS away ON
    away.patient_number = death_years.patient_number AND away.start_date >= day AND away.start_date < day + days::INTEGER
UNION ALL
SELECT 'young_diabetics', count(DISTINCT patient_number) FROM recoded_children
