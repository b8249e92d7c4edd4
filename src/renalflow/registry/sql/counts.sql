-- Incidence, prevalence and modality. Each view has one row for each patient counted. Nobody is prevalent before they
-- are observed, and what happened before then counts only for an incident patient.

-- A death on 31 December comes before the year's end.
CREATE TEMPORARY VIEW year_ends AS
SELECT patient_number, year, year_end(year) AS day, modality
FROM (
    SELECT *, unnest(years_between(
        greatest(year(greatest(start_date, observed_from)), $first_year),
        least(year(last_date + (NOT (died AND last_date = end_date))::INTEGER) - 1, $last_year)
    )) AS year
    FROM spells JOIN people USING (patient_number)
);

CREATE TEMPORARY VIEW last_spells AS
SELECT people.*, modality FROM people JOIN spells USING (patient_number) WHERE last_date = end_date;

CREATE TEMPORARY VIEW first_spells AS
SELECT people.*, modality, graft FROM people JOIN spells USING (patient_number)
WHERE is_incident AND start_date = first_service_date;

CREATE TEMPORARY VIEW seen_grafts AS
FROM grafts JOIN people USING (patient_number) WHERE is_incident OR transplant_date >= observed_from;

-- Nobody who leaves the list on 31 December is waiting at the year's end.
CREATE TEMPORARY VIEW list_days AS
SELECT 'listed' AS measure, patient_number, listed_date AS day FROM listings
UNION ALL
SELECT 'waiting', patient_number, year_end(year)
FROM (SELECT *, unnest(years_between(year(listed_date), year(last_date + (outcome = 'censored')::INTEGER) - 1)) AS year FROM listings);

CREATE TEMPORARY VIEW counted AS
SELECT measure, patient_number, day, year(day) AS year, age_on(birth_date, day) AS age, modality
FROM (
    SELECT 'incidence' AS measure, patient_number, first_service_date AS day, modality FROM first_spells
    UNION ALL
    -- Period prevalence is those prevalent at the year's end, and those who died during it.
    SELECT unnest(['point_prevalence', 'period_prevalence']), patient_number, day, modality
    FROM year_ends WHERE under_treatment(modality)
    UNION ALL
    SELECT 'period_prevalence', patient_number, end_date, modality FROM last_spells WHERE died AND modality <> 'recovered'
    UNION ALL
    SELECT 'lost', patient_number, day, 'lost' FROM year_ends WHERE modality = 'lost'
    UNION ALL
    -- So is a patient past their last_seen_date, until a death is known.
    SELECT 'lost', patient_number, year_end(year), 'lost'
    FROM (
        SELECT *, unnest(years_between(year(end_date + 1), year($followed_to + 1) - 1)) AS year
        FROM last_spells WHERE NOT died AND modality <> 'recovered'
    )
    WHERE (death_date <= year_end(year)) IS NOT TRUE
    UNION ALL
    -- The patients who start each treatment.
    SELECT 'dialysis', patient_number, first_service_date, modality FROM first_spells WHERE on_dialysis(modality) AND graft = 0
    UNION ALL
    SELECT
        unnest(['transplants', CASE WHEN graft = 1 THEN donor || '_donor' ELSE 'retransplants' END]),
        patient_number,
        transplant_date,
        'transplant'
    FROM seen_grafts
    UNION ALL
    SELECT 'preemptive_transplants', patient_number, transplant_date, 'transplant'
    FROM seen_grafts WHERE graft = 1 AND transplant_date = first_service_date
    UNION ALL
    SELECT measure, list_days.patient_number, day, coalesce(modality, 'not_yet_treated')
    FROM list_days
    JOIN people USING (patient_number)
    LEFT JOIN spells ON spells.patient_number = list_days.patient_number AND day BETWEEN start_date AND last_date
    WHERE is_incident OR day >= observed_from
)
JOIN people USING (patient_number)
WHERE year BETWEEN $first_year AND $last_year;

CREATE TEMPORARY VIEW days_after_start (measure, days) AS
VALUES ('day_1', 0), ('day_91', 90), ('two_years', $modality_after_days);

-- On a day after the start, `year` and `age` are those of the first service. One who dies on day 1 had its modality.
CREATE TEMPORARY VIEW modalities AS
SELECT 'year_end' AS measure, patient_number, day, year, age_on(birth_date, day) AS age, modality
FROM year_ends JOIN people USING (patient_number)
WHERE under_treatment(modality)
UNION ALL
SELECT
    measure,
    due.patient_number,
    day,
    year(first_service_date) AS year,
    age_on(birth_date, first_service_date),
    CASE WHEN death_date <= day AND measure <> 'day_1' THEN 'dead' ELSE coalesce(modality, 'lost') END
FROM (SELECT *, first_service_date + days AS day FROM people, days_after_start WHERE is_incident) AS due
LEFT JOIN spells ON spells.patient_number = due.patient_number AND day BETWEEN start_date AND last_date
WHERE year BETWEEN $first_year AND $last_year AND day <= $followed_to;

CREATE TEMPORARY MACRO in_detail(patients) AS TABLE
SELECT given.*, coalesce(finer_kind, modality) AS therapy
FROM query_table(patients) AS given LEFT JOIN therapy_spans(therapies) ON
    whose = patient_number AND kind_of = modality AND day >= kind_from AND day < next_kind_from;

-- Years since the first service say nothing of those who are counted on that day, or before it.
CREATE TEMPORARY VIEW summarised AS
SELECT counted.*, quantity, CASE quantity WHEN 'age' THEN day - birth_date ELSE day - first_service_date END AS days
FROM counted JOIN people USING (patient_number), (VALUES ('age'), ('years_treated')) AS quantities (quantity)
WHERE quantity = 'age' OR days >= 0 AND measure NOT IN ('incidence', 'dialysis', 'preemptive_transplants');

-- Reports are counted up to each anniversary of the last day for them: `delay` is the year of the first anniversary by
-- which a patient was known, less the year of their first service.
CREATE TEMPORARY VIEW reports AS
SELECT
    patient_number,
    year(first_service_date) AS year,
    greatest(first_service_date, least(coalesce(reported_date, first_service_date), $reported_to)) AS day,
    least(year(day) + (strftime(day, '%m%d') > strftime($reported_to, '%m%d'))::INTEGER, year($reported_to)) - year AS delay
FROM people
WHERE is_incident AND year BETWEEN $first_year AND least($last_year, year($reported_to))
    AND year_end(year) <= $followed_to AND $reported_to IS NOT NULL;
