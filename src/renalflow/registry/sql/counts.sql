-- Incidence, prevalence and modality. Each view has one row for each patient counted. Nobody is prevalent before they
-- are observed, and what happened before then counts only for an incident patient.

-- A death on 31 December comes before the year's end.
CREATE TEMPORARY VIEW year_ends AS
SELECT patient_number, year, year_end(year) AS day, modality
FROM (SELECT *, unnest(years_between(year(start_date), year(last_date + 1) - 1)) AS year FROM spells)
JOIN people USING (patient_number)
WHERE NOT (died AND end_date = year_end(year)) AND observed_from <= year_end(year);

CREATE TEMPORARY VIEW last_spells AS
SELECT people.*, modality FROM people JOIN spells USING (patient_number) WHERE last_date = end_date;

CREATE TEMPORARY VIEW counted AS
SELECT measure, patient_number, day, year(day) AS year, age_on(birth_date, day) AS age
FROM (
    SELECT 'incidence' AS measure, patient_number, first_service_date AS day FROM people WHERE is_incident
    UNION ALL
    -- Period prevalence is those prevalent at the year's end, and those who died during it.
    SELECT unnest(['point_prevalence', 'period_prevalence']), patient_number, day
    FROM year_ends WHERE under_treatment(modality)
    UNION ALL
    SELECT 'period_prevalence', patient_number, end_date FROM last_spells WHERE died AND modality <> 'recovered'
    UNION ALL
    SELECT 'lost', patient_number, day FROM year_ends WHERE modality = 'lost'
    UNION ALL
    -- So is a patient past their last_seen_date, until a death is known.
    SELECT 'lost', patient_number, year_end(year)
    FROM (
        SELECT *, unnest(years_between(year(end_date + 1), year($followed_to + 1) - 1)) AS year
        FROM last_spells WHERE NOT died AND modality <> 'recovered'
    )
    WHERE (death_date <= year_end(year)) IS NOT TRUE
    UNION ALL
    -- The patients who start each treatment.
    SELECT 'dialysis', patient_number, start_date
    FROM spells JOIN people USING (patient_number)
    WHERE is_incident AND start_date = first_service_date AND on_dialysis(modality) AND graft = 0
    UNION ALL
    SELECT donor || '_donor', patient_number, transplant_date
    FROM grafts JOIN people USING (patient_number)
    WHERE graft = 1 AND (is_incident OR transplant_date >= observed_from)
)
JOIN people USING (patient_number)
WHERE year BETWEEN $first_year AND $last_year;

-- At two years, `year` and `age` are those of the first service.
CREATE TEMPORARY VIEW modalities AS
SELECT 'year_end' AS measure, patient_number, day, year, age_on(birth_date, day) AS age, modality
FROM year_ends JOIN people USING (patient_number)
WHERE under_treatment(modality) AND year BETWEEN $first_year AND $last_year
UNION ALL
SELECT
    'two_years',
    people.patient_number,
    first_service_date + $modality_after_days AS day,
    year(first_service_date) AS year,
    age_on(birth_date, first_service_date),
    CASE WHEN death_date <= day THEN 'dead' ELSE coalesce(modality, 'lost') END
FROM people LEFT JOIN spells ON
    spells.patient_number = people.patient_number
    AND first_service_date + $modality_after_days BETWEEN start_date AND last_date
WHERE is_incident AND year BETWEEN $first_year AND $last_year AND day <= $followed_to;
