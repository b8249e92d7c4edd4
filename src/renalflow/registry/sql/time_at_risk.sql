-- Time at risk, one calendar year at a time.

CREATE TEMPORARY MACRO entry_on(first_service_date) AS first_service_date + $entry_day - 1;

CREATE TEMPORARY MACRO settled(start_date, day) AS day - start_date >= $settled_days;

CREATE TEMPORARY TABLE calendar AS
SELECT year::INTEGER AS year, year_start(year) AS first_of_year, year_end(year) AS last_of_year
FROM generate_series($first_year, $last_year) AS years (year);

CREATE TEMPORARY VIEW treated_spells AS SELECT *, start_date AS first_day FROM spells WHERE under_treatment(modality);

-- A patient starts each year on the latest of 1 January, the entry day and the first day observed, in the modality of
-- the day before (on the first day observed, that day's). One who is then lost or recovered sits the year out.
-- Becoming lost or recovered later in the year ends nothing, unless that is a break.
-- With a transplant ahead, a year has two rows: for the cohorts that end at it, and for those that do not. Otherwise
-- one row serves them all, and ends_at_transplant is NULL.
CREATE TEMPORARY VIEW possible_years AS
WITH reach AS (
    SELECT
        people.*,
        start_date,
        spells.graft,
        modality::ENUM ('hemodialysis', 'peritoneal', 'other_dialysis', 'transplant', 'recovered', 'lost') AS modality,
        on_dialysis(spells.modality) AS is_dialysis,
        ends_at_transplant,
        CASE WHEN ends_at_transplant THEN next_graft.transplant_date END AS censoring_transplant,
        break_from,
        greatest(entry_on(first_service_date), observed_from) AS at_risk_from,
        CASE WHEN start_date <= observed_from THEN start_date ELSE start_date + 1 END AS earliest,
        CASE WHEN last_date >= observed_from THEN least(last_date + 1, end_date) END AS latest,
        year(birth_date - 1)::INTEGER + 1 AS first_new_year,
        CASE WHEN died THEN NOT among(death_cause, $censored_causes) ELSE false END AS death_counts,
        died_of(death_date, death_cause, $excluded_causes) AS is_excluded
    FROM with_next_break(treated_spells) AS spells
    JOIN people USING (patient_number)
    LEFT JOIN (SELECT *, unnest([true, false]) AS ends_at_transplant FROM grafts) AS next_graft
        ON next_graft.patient_number = spells.patient_number AND next_graft.graft = spells.graft + 1
),
-- The years whose start is from `earliest` to `latest`: the one of the entry, and those of each later New Year.
-- A spell with none has no last year. As a condition of the join, that would rule out DuckDB's look-up by number.
yearly AS (
    SELECT *, unnest(years_between(
        greatest(CASE WHEN at_risk_from >= earliest THEN year(at_risk_from) ELSE year(earliest - 1) + 1 END, $first_year),
        CASE WHEN at_risk_from <= latest THEN least(year(latest), $last_year) END
    ))::INTEGER AS year
    FROM reach
)
SELECT
    * EXCLUDE (earliest, latest),
    greatest(first_of_year, at_risk_from) AS day,
    least(last_of_year, end_date, break_from - 1) AS last_day,
    greatest(year - first_new_year, 0) AS age,
    settled(start_date, day) AS is_settled
FROM yearly JOIN calendar USING (year);

-- One who dies of AIDS sits every year out.
CREATE TEMPORARY VIEW patient_years AS FROM possible_years WHERE NOT is_excluded;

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

-- Each row, once for each cohort that it counts in. It may be one patient's, or the sum of many that are alike.
CREATE TEMPORARY MACRO in_cohorts(rows) AS TABLE
SELECT cohort, terms.modality, given.* EXCLUDE (modality, is_settled, ends_at_transplant)
FROM query_table(rows) AS given JOIN cohort_terms AS terms ON terms.modality = given.modality::VARCHAR
WHERE (is_settled OR NOT must_be_settled) AND (given.ends_at_transplant <> terms.ends_at_transplant) IS NOT TRUE;

-- A death by accident or overdose keeps the time and drops the death.
CREATE TEMPORARY VIEW death_years AS
SELECT
    patient_number, year, day, age, modality, is_settled, ends_at_transplant, died, death_cause, first_new_year,
    'death' AS event,
    days_between(day, least(last_day, censoring_transplant - 1)) AS days,
    died AND end_date = least(last_day, censoring_transplant - 1) AS ends_in_death,
    (ends_in_death AND death_counts)::INTEGER AS events
FROM patient_years
WHERE days > 0;

CREATE TEMPORARY VIEW counted_deaths AS FROM death_years WHERE died AND events > 0;
