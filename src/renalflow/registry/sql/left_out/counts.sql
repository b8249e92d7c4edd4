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

-- A stratum of modality or therapy needs that of the day, or the nearest that the patient had.
CREATE TEMPORARY VIEW count_candidates AS
WITH candidates AS (
    FROM years_ended, (VALUES ('point_prevalence'), ('period_prevalence'), ('lost')) AS measures (measure)
    UNION ALL BY NAME
    SELECT * REPLACE ('not on the waiting list at the year''s end' AS left_out_by), 'waiting' AS measure
    FROM years_ended SEMI JOIN listings USING (patient_number)
    UNION ALL BY NAME
    SELECT
        measure, patient_number, year, day, age,
        CASE
            WHEN NOT is_incident THEN not_incident()
            WHEN measure = 'dialysis' THEN 'did not start on dialysis'
            ELSE 'did not start with a transplant'
        END AS left_out_by
    FROM starters, (VALUES ('incidence'), ('dialysis'), ('preemptive_transplants')) AS measures (measure)
    UNION ALL BY NAME
    SELECT * RENAME (cohort AS measure) FROM uncounted_grafts
    UNION ALL BY NAME
    SELECT
        measure, patient_number, year, day, age,
        CASE WHEN NOT is_incident AND day < observed_from THEN 'transplanted before they entered the registry' ELSE 'their first transplant' END AS left_out_by
    FROM every_graft, (VALUES ('transplants'), ('retransplants')) AS measures (measure)
)
SELECT candidates.*, modality
FROM candidates JOIN people USING (patient_number) JOIN spells ON
    spells.patient_number = candidates.patient_number AND least(day, end_date) BETWEEN start_date AND last_date;

CREATE TEMPORARY VIEW modality_candidates AS
WITH treatments (modality) AS (VALUES ('hemodialysis'), ('peritoneal'), ('other_dialysis'), ('transplant'))
SELECT 'year_end' AS measure, * FROM years_ended, treatments
UNION ALL BY NAME
SELECT
    measure, patient_number, year, age, states.modality,
    first_service_date + days AS day,
    coalesce(
        CASE WHEN NOT is_incident THEN not_incident() END,
        CASE WHEN found = 'dead' THEN found ELSE state(found) END || ' after ' || days || ' days',
        'the registry''s follow-up ends within ' || days || ' days of their start'
    ) AS left_out_by
FROM (FROM starters, days_after_start)
LEFT JOIN (SELECT measure, patient_number, modality AS found FROM modalities) USING (measure, patient_number),
    (FROM treatments UNION ALL VALUES ('recovered'), ('lost'), ('dead')) AS states;

CREATE TEMPORARY VIEW summary_candidates AS
FROM count_candidates, (VALUES ('age'), ('years_treated')) AS quantities (quantity)
WHERE quantity = 'age' OR measure NOT IN ('incidence', 'dialysis', 'preemptive_transplants');

CREATE TEMPORARY VIEW report_candidates AS
SELECT patient_number, year, delay, CASE WHEN is_incident THEN 'reported after another delay' ELSE not_incident() END AS left_out_by
FROM starters JOIN (SELECT unnest(range(year($reported_to) - $first_year + 1)) AS delay) ON year + delay <= year($reported_to)
WHERE year_end(year) <= $followed_to;
