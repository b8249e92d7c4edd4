-- Survival times: exit − start + 1 days. Every death counts, and only the end of follow-up or a break censors.

-- Yearly cohorts of new patients, from the entry day and from day 1.
CREATE TEMPORARY VIEW entries (suffix, entry_day) AS VALUES ('', $entry_day), ('_from_day_1', 1);

CREATE TEMPORARY VIEW new_patients AS
SELECT people.*, suffix, first_service_date + entry_day - 1 AS day, transplant_date
FROM people
LEFT JOIN first_grafts USING (patient_number), entries
WHERE day <= end_date;

CREATE TEMPORARY VIEW recipients AS
SELECT * FROM people JOIN first_grafts USING (patient_number) WHERE donor <> 'unknown';

-- Time is counted from `day`, and the patient is at risk from first_day.
CREATE TEMPORARY VIEW cohort_spans AS
SELECT
    'all_esrd' || suffix AS cohort,
    patient_number,
    first_service_date AS onset_date,
    day,
    greatest(day, observed_from) AS first_day,
    end_date AS last_day,
    died AS ends_in_event,
    NULL AS first_outcome,
    NULL::DATE AS outcome_date
FROM new_patients
UNION ALL
-- Dialysis is censored the day before the first transplant. As competing outcomes, a transplant ends it on its day.
SELECT
    'dialysis' || suffix,
    patient_number,
    first_service_date,
    day,
    greatest(day, observed_from),
    least(end_date, transplant_date - 1),
    died AND transplant_date IS NULL,
    CASE WHEN transplant_date IS NOT NULL THEN 'transplant' WHEN died THEN 'death' ELSE 'censored' END,
    least(end_date, transplant_date)
FROM new_patients
UNION ALL
-- A recipient stays one when the graft fails. A graft ends by failure or by death.
SELECT
    donor || '_donor' || suffix,
    patient_number,
    transplant_date,
    transplant_date,
    greatest(transplant_date, observed_from),
    CASE WHEN failure_ends_it THEN least(failure_date, end_date) ELSE end_date END,
    died OR failure_ends_it AND failure_date IS NOT NULL,
    NULL,
    NULL
FROM recipients, (VALUES ('', false), ('_graft', true)) AS ends (suffix, failure_ends_it)
UNION ALL
-- An incident patient's wait counts from its start, which may be before their first service.
SELECT
    cohort, patient_number, day, day, greatest(day, CASE WHEN outcome IS NULL OR NOT is_incident THEN observed_from END),
    last_day, ends_in_event, outcome, CASE WHEN outcome IS NOT NULL THEN last_day END
FROM further_spans JOIN people USING (patient_number)
WHERE list_contains($cohorts, cohort);

-- A patient is at risk on (entry, time], and is censored the day before a break.
CREATE TEMPORARY VIEW followed AS
SELECT
    cohort,
    patient_number,
    onset_date,
    day,
    first_day - day AS entry,
    in_even_years(cohort, day, days_between(day, least(last_day, break_from - 1))) AS time,
    ends_in_event AND (break_from <= last_day) IS NOT TRUE AS event,
    CASE WHEN break_from <= outcome_date THEN 'censored' ELSE first_outcome END AS outcome,
    CASE WHEN outcome_date IS NOT NULL THEN days_between(day, least(outcome_date, break_from - 1)) END AS outcome_time
FROM with_next_break(cohort_spans)
WHERE time > entry;

CREATE TEMPORARY MACRO described(rows) AS TABLE
SELECT
    followed.*,
    followed.day AS start_date,
    year(onset_date) AS year,
    age_on(birth_date, onset_date) AS exact_age,
    exact_age::VARCHAR AS age,
    spells.modality,
    coalesce(finer_kind, spells.modality) AS therapy,
    coalesce(facility, 'unknown') AS facility
FROM query_table(rows) AS followed
JOIN people USING (patient_number)
JOIN spells ON
    spells.patient_number = followed.patient_number
    AND greatest(day - (cohort NOT LIKE '%technique')::INTEGER, first_service_date) BETWEEN spells.start_date AND last_date
LEFT JOIN until_next(placements) AS placements ON
    placements.patient_number = followed.patient_number AND day >= placements.start_date AND day < next_date
LEFT JOIN therapy_spans(therapies) ON
    whose = followed.patient_number AND kind_of = spells.modality AND day >= kind_from AND day < next_kind_from;

-- Those who started before the registry opened have cohorts too, unless the study sets its first year.
CREATE TEMPORARY VIEW follow_up AS FROM described(followed) WHERE year BETWEEN $first_cohort_year AND $last_year;

CREATE TEMPORARY VIEW waits AS
SELECT
    patient_number,
    donor || '_donor' AS cohort,
    year(transplant_date) AS year,
    transplant_date - first_service_date AS days
FROM recipients
WHERE year BETWEEN $first_year AND $last_year AND (is_incident OR transplant_date >= observed_from);

CREATE TEMPORARY VIEW transplant_waits AS
SELECT cohort, year, count(*) AS patients, median(days) AS median_days
FROM waits
GROUP BY GROUPING SETS ((cohort), (cohort, year));
