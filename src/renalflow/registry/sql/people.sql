-- Who is in the registry, and the last day that each is followed.

CREATE TEMPORARY TABLE judged AS
SELECT
    *,
    least(death_date, last_seen_date, $followed_to) AS end_date,
    CASE
        WHEN first_service_date IS NULL THEN 'minimal_data'
        WHEN first_service_date < birth_date OR first_service_date > least(death_date, last_seen_date)
            THEN 'impossible_dates'
        WHEN first_service_date > $followed_to THEN 'after_follow_up'
    END AS excluded_by
FROM candidates;

CREATE TEMPORARY TABLE people AS
SELECT *, coalesce(death_date = end_date, false) AS died FROM judged WHERE excluded_by IS NULL;

-- What becomes of each row of another table. `fault` is NULL for a row that is used.
CREATE TEMPORARY MACRO fates(rows, dated) AS TABLE
SELECT
    source_file,
    source_line,
    given.patient_id,
    given.day,
    CASE
        WHEN patient_number IS NULL THEN coalesce(left_out.fate, 'nobody')
        WHEN excluded_by = 'impossible_dates' THEN 'patient_rejected'
        WHEN dated AND given.day < birth_date THEN 'before_birth'
        WHEN dated AND given.day > death_date THEN 'after_death'
        WHEN excluded_by IS NOT NULL OR dated AND given.day > judged.end_date THEN 'filtered'
    END AS fault
FROM query_table(rows) AS given
LEFT JOIN aliases USING (patient_id)
LEFT JOIN judged USING (patient_number)
LEFT JOIN left_out ON left_out.patient_id = given.patient_id;

CREATE TEMPORARY TABLE placements AS
SELECT patient_number, day AS start_date, min(facility) AS facility
FROM within_life(treatments) SEMI JOIN people USING (patient_number)
WHERE facility <> 'unknown'
GROUP BY ALL;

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
CREATE TEMPORARY TABLE paid_spans AS
WITH marked AS (
    SELECT
        *,
        (date_diff('month', lag(month) OVER by_month, month) <= $unpaid_months) IS NOT TRUE AS is_new
    FROM dialysis_months SEMI JOIN people USING (patient_number)
    WHERE amount >= $monthly_payment
    WINDOW by_month AS (PARTITION BY patient_number ORDER BY month)
),
numbered AS (SELECT *, count_if(is_new) OVER (PARTITION BY patient_number ORDER BY month) AS span FROM marked)
SELECT patient_number, min(month) AS start_date, last_day(max(month) + to_months($unpaid_months)) AS end_date
FROM numbered
GROUP BY patient_number, span;

CREATE TEMPORARY TABLE secondary_spans AS
SELECT DISTINCT patient_number, day AS start_date, coalesce(payers.end_date, $followed_to) AS end_date
FROM payers JOIN aliases USING (patient_id) SEMI JOIN people USING (patient_number)
WHERE list_contains($secondary_payers, payer);
