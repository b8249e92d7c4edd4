-- Candidates for incidence, prevalence and modality.

CREATE TEMPORARY VIEW years_ended AS
SELECT
    followed_years.patient_number,
    year,
    year_end(year) AS day,
    age_on(birth_date, year_end(year)) AS age,
    CASE
        WHEN observed_from > day THEN not_yet_entered()
        WHEN end_date < day OR died AND end_date = day
            THEN ended(died) || ' by the year''s end' || CASE WHEN modality = 'recovered' THEN ', after recovery' ELSE '' END
        ELSE state(modality) || ' at the year''s end'
    END AS left_out_by
FROM followed_years JOIN spells ON
    spells.patient_number = followed_years.patient_number
    AND least(year_end(year), end_date) BETWEEN start_date AND last_date;

CREATE TEMPORARY VIEW starters AS
SELECT *, first_service_date AS day, year(first_service_date) AS year, age_on(birth_date, first_service_date) AS age
FROM people
WHERE year BETWEEN $first_year AND $last_year;

CREATE TEMPORARY VIEW count_candidates AS
FROM years_ended, (VALUES ('point_prevalence'), ('period_prevalence'), ('lost')) AS measures (measure)
UNION ALL BY NAME
SELECT
    measure, patient_number, year, day, age,
    CASE WHEN is_incident THEN 'did not start on dialysis' ELSE not_incident() END AS left_out_by
FROM starters, (VALUES ('incidence'), ('dialysis')) AS measures (measure)
UNION ALL BY NAME
SELECT * RENAME (cohort AS measure) FROM uncounted_grafts;

CREATE TEMPORARY VIEW modality_candidates AS
WITH treatments (modality) AS (VALUES ('hemodialysis'), ('peritoneal'), ('other_dialysis'), ('transplant'))
SELECT 'year_end' AS measure, * FROM years_ended, treatments
UNION ALL BY NAME
SELECT
    'two_years' AS measure, patient_number, year, age, states.modality,
    first_service_date + $modality_after_days AS day,
    coalesce(
        CASE WHEN NOT is_incident THEN not_incident() END,
        CASE WHEN found = 'dead' THEN found ELSE state(found) END || ' after ' || $modality_after_days || ' days',
        'the registry''s follow-up ends within ' || $modality_after_days || ' days of their start'
    ) AS left_out_by
FROM starters
LEFT JOIN (SELECT patient_number, modality AS found FROM modalities WHERE measure = 'two_years') USING (patient_number),
    (FROM treatments UNION ALL VALUES ('recovered'), ('lost'), ('dead')) AS states;
