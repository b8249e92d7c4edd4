-- Survival times: exit − start + 1 days. Every death counts, and only the end of follow-up censors.

CREATE TEMPORARY VIEW first_grafts AS FROM grafts WHERE graft = 1;

-- Yearly cohorts of new patients, from the entry day and from day 1.
CREATE TEMPORARY VIEW entries (suffix, entry_day) AS VALUES ('', $entry_day), ('_from_day_1', 1);

CREATE TEMPORARY VIEW new_patients AS
SELECT people.*, suffix, first_service_date + entry_day - 1 AS day, transplant_date
FROM people
LEFT JOIN first_grafts USING (patient_number), entries
WHERE day <= end_date;

CREATE TEMPORARY VIEW recipients AS
SELECT * FROM people JOIN first_grafts USING (patient_number) WHERE donor <> 'unknown';

CREATE TEMPORARY VIEW followed AS
SELECT
    'all_esrd' || suffix AS cohort,
    patient_number,
    first_service_date AS onset_date,
    day,
    days_between(day, end_date) AS time,
    died AS event,
    NULL AS outcome,
    NULL AS outcome_time
FROM new_patients
UNION ALL
-- Dialysis is censored the day before the first transplant. As competing outcomes, a transplant ends it on its day.
SELECT
    'dialysis' || suffix,
    patient_number,
    first_service_date,
    day,
    days_between(day, least(end_date, transplant_date - 1)),
    died AND transplant_date IS NULL,
    CASE WHEN transplant_date IS NOT NULL THEN 'transplant' WHEN died THEN 'death' ELSE 'censored' END,
    days_between(day, least(end_date, transplant_date))
FROM new_patients
WHERE (transplant_date <= day) IS NOT TRUE
UNION ALL
-- A recipient stays one when the graft fails. A graft ends by failure or by death.
SELECT donor || '_donor', patient_number, transplant_date, transplant_date, days_between(transplant_date, end_date), died, NULL, NULL
FROM recipients
UNION ALL
SELECT
    donor || '_donor_graft',
    patient_number,
    transplant_date,
    transplant_date,
    days_between(transplant_date, least(failure_date, end_date)),
    died OR failure_date IS NOT NULL,
    NULL,
    NULL
FROM recipients;

CREATE TEMPORARY MACRO described(rows) AS TABLE
SELECT
    followed.*,
    year(onset_date) AS year,
    age_on(birth_date, onset_date) AS exact_age,
    exact_age::VARCHAR AS age,
    spells.modality,
    coalesce(facility, 'unknown') AS facility
FROM query_table(rows) AS followed
JOIN people USING (patient_number)
JOIN spells ON
    spells.patient_number = followed.patient_number
    AND greatest(day - 1, first_service_date) BETWEEN spells.start_date AND last_date
ASOF LEFT JOIN placements ON
    placements.patient_number = followed.patient_number AND followed.day >= placements.start_date;

CREATE TEMPORARY VIEW follow_up AS FROM described(followed) WHERE year BETWEEN $first_year AND $last_year;

CREATE TEMPORARY VIEW waits AS
SELECT
    patient_number,
    donor || '_donor' AS cohort,
    year(transplant_date) AS year,
    transplant_date - first_service_date AS days
FROM recipients
WHERE year BETWEEN $first_year AND $last_year;

CREATE TEMPORARY VIEW transplant_waits AS
SELECT cohort, year, count(*) AS patients, median(days) AS median_days
FROM waits
GROUP BY GROUPING SETS ((cohort), (cohort, year));
