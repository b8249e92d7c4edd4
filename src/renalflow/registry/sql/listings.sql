-- Time on the waiting list for a transplant.

-- A row ends with the first of a transplant, death, its removal and the end of follow-up; on one day, in that order.
-- A removal that gives a transplant or death as its reason is that, even if the other tables date it later or lack it.
CREATE TEMPORARY TABLE listed_rows AS
SELECT
    given.patient_number,
    day,
    least(transplant_date, removed_date, end_date) AS last_date,
    CASE last_date
        WHEN transplant_date THEN 'transplant'
        WHEN CASE WHEN died THEN end_date END THEN 'death'
        WHEN removed_date THEN coalesce(removal_reason, 'removal')
        ELSE 'censored'
    END AS outcome
FROM within_life(waiting_list) AS given
JOIN people USING (patient_number)
ASOF LEFT JOIN grafts ON grafts.patient_number = given.patient_number AND day <= transplant_date
WHERE day <= end_date;

-- Rows that overlap, as at two centres, are one listing, which ends as the last of them does.
CREATE TEMPORARY TABLE listings AS
WITH marked AS (
    SELECT *, (day <= max(last_date) OVER earlier) IS NOT TRUE AS is_new
    FROM listed_rows
    WINDOW earlier AS (
        PARTITION BY patient_number ORDER BY day, last_date ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING
    )
),
numbered AS (SELECT *, count_if(is_new) OVER (PARTITION BY patient_number ORDER BY day) AS listing FROM marked)
SELECT
    patient_number,
    min(day) AS listed_date,
    max(numbered.last_date) AS last_date,
    arg_max(outcome, (numbered.last_date, list_position(['removal', 'censored', 'death', 'transplant'], outcome))) AS outcome
FROM numbered
GROUP BY patient_number, listing;
