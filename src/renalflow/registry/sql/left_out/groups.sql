-- Candidates for the groups of primary disease and of cause of death.

CREATE TEMPORARY VIEW grouped_start_candidates AS
SELECT
    patient_number, year(people.first_service_date) AS year, disease_group,
    'entered the registry too long after their first service to be incident' AS left_out_by
FROM people JOIN traits USING (patient_number)
WHERE year(people.first_service_date) BETWEEN $first_year AND $last_year;

CREATE TEMPORARY VIEW grouped_death_candidates AS
SELECT
    patient_number, year(death_date) AS year, cause_group,
    CASE WHEN died THEN 'died after recovery' ELSE 'died after their follow-up ended' END AS left_out_by
FROM people
WHERE year(death_date) BETWEEN $first_year AND $last_year;
