-- Each patient's state on 31 December, and the move to it from a year before.

CREATE TEMPORARY MACRO age_band(birth_date, day) AS
    list_max(list_filter($age_bounds::INTEGER[], lambda bound: bound <= age_on(birth_date, day)));

-- A death on 31 December comes before the year's end.
CREATE TEMPORARY VIEW treated AS
SELECT
    patient_number,
    year,
    age_band(birth_date, first_service_date) AS from_age,
    CASE WHEN on_dialysis(modality) THEN 'dialysis' ELSE 'graft' END AS treatment
FROM (SELECT *, unnest(years_between(year(start_date), year(last_date + 1) - 1)) AS year FROM spells)
JOIN people USING (patient_number)
WHERE under_treatment(modality) AND NOT (died AND end_date = year_end(year));

-- Years on dialysis are the year ends in a row on it, so they start again after a graft.
CREATE TEMPORARY TABLE year_states AS
SELECT
    * EXCLUDE (run),
    CASE WHEN treatment = 'dialysis' THEN least(year - min(year) OVER unbroken + 1, $most_states) ELSE 0 END AS years
FROM (SELECT *, year - row_number() OVER (PARTITION BY patient_number, treatment ORDER BY year) AS run FROM treated)
WINDOW unbroken AS (PARTITION BY patient_number, treatment, run);

CREATE TEMPORARY VIEW patient_moves AS
SELECT
    patient_number,
    year,
    from_age,
    coalesce(earlier.treatment, 'none') AS origin,
    coalesce(earlier.years, 0) AS years_on_dialysis,
    coalesce(later.treatment, 'none') AS destination
FROM (SELECT * REPLACE (year + 1 AS year) FROM year_states) AS earlier
FULL JOIN year_states AS later USING (patient_number, year, from_age)
WHERE year BETWEEN $first_year AND $last_year AND year_end(year) <= $followed_to;

CREATE TEMPORARY VIEW moves AS SELECT * EXCLUDE (patient_number), count(*) AS patients FROM patient_moves GROUP BY ALL;
