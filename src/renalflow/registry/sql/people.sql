-- Who is in the registry, and the first and last days that each is followed.

-- A birth that is not known to the day is put in the middle of the days that it can be. An age with a fraction is exact.
CREATE TEMPORARY MACRO likely_birth(birth, first_service_date) AS
    CASE
        WHEN birth.known_to = 'month' THEN birth.earliest + 14
        WHEN birth.known_to = 'year' THEN make_date(year(birth.earliest), 7, 1)
        WHEN birth.known_to = 'age' AND birth.age = floor(birth.age)
            THEN (coalesce(birth.aged_on, first_service_date) - to_months(12 * birth.age::INTEGER + 6))::DATE
        WHEN birth.known_to = 'age' THEN coalesce(birth.aged_on, first_service_date) - ceil(365.25 * birth.age)::INTEGER
        ELSE birth.earliest
    END;

CREATE TEMPORARY TABLE judged AS
SELECT
    * EXCLUDE (birth),
    birth.earliest AS earliest_birth,
    birth.known_to AS birth_known_to,
    greatest(birth.earliest, least(likely_birth(birth, first_service_date), first_service_date)) AS birth_date,
    CASE WHEN $counts_later_deaths THEN coalesce(death_date, last_seen_date) ELSE least(death_date, last_seen_date) END AS leaves_on,
    greatest(first_service_date, entry_date) AS observed_from,
    observed_from - first_service_date <= $gap_days AS is_incident,
    least(leaves_on, $followed_to) AS end_date,
    CASE
        WHEN first_service_date IS NULL THEN 'minimal_data'
        WHEN first_service_date < birth_date OR first_service_date > leaves_on THEN 'impossible_dates'
        WHEN first_service_date > $followed_to THEN 'after_follow_up'
        WHEN observed_from > end_date THEN 'entry_after_end'
    END AS excluded_by
FROM candidates;

CREATE TEMPORARY TABLE people AS
SELECT *, coalesce(death_date = end_date, false) AS died FROM judged WHERE excluded_by IS NULL;

CREATE TEMPORARY TABLE judged_aliases AS
SELECT aliases.patient_id, earliest_birth AS birth_date, death_date, end_date, excluded_by
FROM aliases JOIN judged USING (patient_number);

-- The rows of another table that are not used, and why.
CREATE TEMPORARY MACRO unused(rows, dated) AS TABLE
WITH found AS (
    SELECT source_file, source_line, given.day, given.patient_id, known.* RENAME (patient_id AS known_id)
    FROM query_table(rows) AS given LEFT JOIN judged_aliases AS known ON known.patient_id = given.patient_id
    WHERE known.patient_id IS NULL OR excluded_by IS NOT NULL OR dated AND given.day NOT BETWEEN birth_date AND known.end_date
)
SELECT
    source_file,
    source_line,
    patient_id,
    day,
    CASE
        WHEN known_id IS NULL THEN coalesce(left_out.fate, 'nobody')
        WHEN excluded_by = 'impossible_dates' THEN 'patient_rejected'
        WHEN dated AND day < birth_date THEN 'before_birth'
        WHEN dated AND day > death_date THEN 'after_death'
        ELSE 'filtered'
    END AS fault
FROM found LEFT JOIN left_out USING (patient_id);

-- Hospital stays that overlap, or follow on the day of discharge, are one. With no discharge date a stay is one day.
CREATE TEMPORARY TABLE stays AS
WITH given AS (
    SELECT DISTINCT patient_number, day, coalesce(discharge_date, day) AS discharge_date
    FROM within_life(admissions) JOIN people USING (patient_number)
    WHERE day <= end_date
),
marked AS (
    SELECT *, (day <= max(discharge_date) OVER earlier) IS NOT TRUE AS is_new
    FROM given
    WINDOW earlier AS (
        PARTITION BY patient_number ORDER BY day, discharge_date ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),
numbered AS (
    SELECT *, count_if(is_new) OVER (PARTITION BY patient_number ORDER BY day, discharge_date) AS stay FROM marked
)
SELECT patient_number, min(day) AS admission_date, max(discharge_date) AS discharge_date
FROM numbered
GROUP BY patient_number, stay;

-- A paid span starts with a month whose dialysis payments reach $$675, and ends after three in a row that do not.
-- No span can end between the paid months of one block of four, so only each block's first and last are sorted.
CREATE TEMPORARY TABLE paid_spans AS
WITH blocks AS (
    SELECT patient_number, min(month) AS first_month, max(month) AS last_month
    FROM dialysis_months
    WHERE is_paid
    GROUP BY patient_number, month // ($unpaid_months + 1)
),
marked AS (
    SELECT *, (first_month - lag(last_month) OVER by_month <= $unpaid_months) IS NOT TRUE AS is_new
    FROM blocks SEMI JOIN people USING (patient_number)
    WINDOW by_month AS (PARTITION BY patient_number ORDER BY first_month)
),
numbered AS (
    SELECT *, max(CASE WHEN is_new THEN first_month END) OVER by_month AS span
    FROM marked
    WINDOW by_month AS (PARTITION BY patient_number ORDER BY first_month ROWS UNBOUNDED PRECEDING)
)
SELECT patient_number, month_start(span) AS start_date, month_start(max(last_month) + $unpaid_months + 1) - 1 AS end_date
FROM numbered
GROUP BY patient_number, span;

CREATE TEMPORARY TABLE secondary_spans AS
SELECT DISTINCT patient_number, day AS start_date, coalesce(payers.end_date, $followed_to) AS end_date
FROM payers JOIN aliases USING (patient_id) SEMI JOIN people USING (patient_number)
WHERE list_contains($secondary_payers, payer);
