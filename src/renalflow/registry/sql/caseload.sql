-- Each patient's state on 31 December, and the move to it from a year before.

CREATE TEMPORARY MACRO age_band(birth_date, day) AS
    list_max(list_filter($age_bounds::INTEGER[], lambda bound: bound <= age_on(birth_date, day)));

-- The first and last of each spell's year ends. A death on 31 December comes before the year's end. An incident
-- patient's begin when they are observed, and the earlier ones of any other still count as years on dialysis.
CREATE TEMPORARY VIEW treated AS
SELECT
    patient_number,
    year(CASE WHEN is_incident THEN greatest(start_date, observed_from) ELSE start_date END)::INTEGER AS first_end,
    year(last_date + (NOT (died AND last_date = end_date))::INTEGER)::INTEGER - 1 AS last_end,
    age_band(birth_date, first_service_date) AS from_age,
    CASE WHEN on_dialysis(modality) THEN 'dialysis' ELSE 'graft' END AS treatment
FROM spells JOIN people USING (patient_number)
WHERE under_treatment(modality) AND first_end <= last_end;

-- Years on dialysis are the year ends in a row on it, so they start again after a graft.
CREATE TEMPORARY TABLE year_states AS
WITH marked AS (
    SELECT *, lag(treatment) OVER in_turn = treatment AND lag(last_end) OVER in_turn = first_end - 1 AS goes_on
    FROM treated
    WINDOW in_turn AS (PARTITION BY patient_number ORDER BY first_end)
),
runs AS (
    SELECT *, max(CASE WHEN goes_on IS NOT TRUE THEN first_end END) OVER in_turn AS since
    FROM marked
    WINDOW in_turn AS (PARTITION BY patient_number ORDER BY first_end ROWS UNBOUNDED PRECEDING)
)
SELECT
    patient_number, year, from_age, treatment,
    CASE WHEN treatment = 'dialysis' THEN least(year - since + 1, $most_states) ELSE 0 END AS years
FROM (SELECT *, unnest(years_between(first_end, last_end)) AS year FROM runs);

-- One who enters late joins the stock in that year. They are no new patient, and were not seen to survive the year.
CREATE TEMPORARY VIEW patient_moves AS
SELECT
    patient_number,
    year,
    from_age,
    CASE WHEN year = year_of_entry THEN 'moved_in' ELSE coalesce(earlier.treatment, 'none') END AS origin,
    coalesce(earlier.years, 0) AS years_on_dialysis,
    coalesce(later.treatment, 'none') AS destination
FROM (SELECT * REPLACE (year + 1 AS year) FROM year_states) AS earlier
FULL JOIN year_states AS later USING (patient_number, year, from_age)
LEFT JOIN (SELECT patient_number, year(observed_from) AS year_of_entry FROM people WHERE NOT is_incident)
    USING (patient_number)
WHERE year BETWEEN $first_year AND $last_year AND year_end(year) <= $followed_to
    AND (year_of_entry IS NULL OR year > year_of_entry OR year = year_of_entry AND later.treatment IS NOT NULL);

CREATE TEMPORARY VIEW moves AS SELECT * EXCLUDE (patient_number), count(*) AS patients FROM patient_moves GROUP BY ALL;
