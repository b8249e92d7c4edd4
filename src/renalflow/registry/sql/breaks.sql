-- The spells of loss or recovery that end a patient's time at risk. By default there are none.

CREATE TEMPORARY TABLE breaks AS
SELECT
    patient_number,
    start_date AS break_from,
    last_date AS break_to,
    lag(last_date, 1, '-infinity'::DATE) OVER (PARTITION BY patient_number ORDER BY start_date) AS previous_break_to
FROM spells
WHERE list_contains($censor_at, modality);

-- Each row, with the start of the first break that lasts to its first_day or beyond.
CREATE TEMPORARY MACRO with_next_break(rows) AS TABLE
SELECT given.*, break_from
FROM query_table(rows) AS given LEFT JOIN breaks ON
    breaks.patient_number = given.patient_number AND first_day > previous_break_to AND first_day <= break_to;
