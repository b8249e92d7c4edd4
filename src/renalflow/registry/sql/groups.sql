-- New patients by their group of primary disease, and deaths by their group of cause. Each view has one row for each
-- patient counted.

CREATE TEMPORARY VIEW grouped_starts AS
SELECT patient_number, year(people.first_service_date) AS year, disease_group
FROM people JOIN traits USING (patient_number)
WHERE people.is_incident AND year(people.first_service_date) BETWEEN $first_year AND $last_year;

-- The deaths of period prevalence: from day 1 and of any cause, but not after recovery.
CREATE TEMPORARY VIEW grouped_deaths AS
SELECT patient_number, year(end_date) AS year, cause_group
FROM people JOIN spells USING (patient_number)
WHERE died AND last_date = end_date AND modality <> 'recovered' AND year(end_date) BETWEEN $first_year AND $last_year;
