-- Time at risk, one calendar year at a time.

CREATE TEMPORARY MACRO entry_on(first_service_date) AS first_service_date + $entry_day - 1;

CREATE TEMPORARY MACRO settled(start_date, day) AS day - start_date >= $settled_days;

-- A patient starts each year on the later of 1 January and the entry day, in the modality of the day before (on the
-- first service date, that day's). One who is then lost or recovered sits the year out, as does in every year one who
-- dies of AIDS. Becoming lost or recovered later in the year ends nothing.
CREATE TEMPORARY VIEW patient_years AS
WITH reach AS (
    SELECT
        people.*,
        spells.* EXCLUDE (patient_number),
        next_graft.transplant_date AS next_transplant,
        last_graft.failure_date AS last_failure,
        entry_on(first_service_date) AS entry_date,
        CASE WHEN start_date = first_service_date THEN start_date ELSE start_date + 1 END AS earliest,
        least(last_date + 1, end_date) AS latest,
        died AND NOT among(death_cause, $censored_causes) AS death_counts
    FROM spells
    JOIN people USING (patient_number)
    LEFT JOIN grafts AS next_graft
        ON next_graft.patient_number = spells.patient_number AND next_graft.graft = spells.graft + 1
    LEFT JOIN grafts AS last_graft
        ON last_graft.patient_number = spells.patient_number AND last_graft.graft = spells.graft
    WHERE under_treatment(modality) AND NOT died_of(death_date, death_cause, $excluded_causes)
)
SELECT
    * EXCLUDE (earliest, latest),
    greatest(year_start(year), entry_date) AS day,
    least(year_end(year), end_date) AS last_day,
    age_on(birth_date, year_start(year)) AS age,
    settled(start_date, day) AS is_settled
FROM (
    SELECT *, unnest(years_between(
        greatest(year(earliest), year(entry_date), $first_year), least(year(latest), $last_year)
    )) AS year
    FROM reach
)
WHERE day BETWEEN earliest AND latest;

-- Cohorts are fixed for the year. A modality's own needs 60 days on it. The dialysis cohorts end the day before a
-- transplant.
CREATE TEMPORARY VIEW cohort_terms (cohort, modality, must_be_settled, ends_at_transplant) AS
VALUES
    ('all_esrd', 'hemodialysis', false, false),
    ('all_esrd', 'peritoneal', false, false),
    ('all_esrd', 'other_dialysis', false, false),
    ('all_esrd', 'transplant', false, false),
    ('dialysis', 'hemodialysis', false, true),
    ('dialysis', 'peritoneal', false, true),
    ('dialysis', 'other_dialysis', false, true),
    ('hemodialysis', 'hemodialysis', true, true),
    ('peritoneal', 'peritoneal', true, true),
    ('transplant', 'transplant', true, false);

CREATE TEMPORARY VIEW cohort_years AS
SELECT patient_years.*, cohort, CASE WHEN ends_at_transplant THEN next_transplant END AS censoring_transplant
FROM patient_years JOIN cohort_terms USING (modality)
WHERE is_settled OR NOT must_be_settled;

-- A death by accident or overdose keeps the time and drops the death.
CREATE TEMPORARY VIEW death_years AS
SELECT
    cohort, patient_number, year, day, age, modality, death_cause,
    days_between(day, least(last_day, censoring_transplant - 1)) AS days,
    died AND end_date = least(last_day, censoring_transplant - 1) AS ends_in_death,
    (ends_in_death AND death_counts)::INTEGER AS events
FROM cohort_years
WHERE days > 0;
