-- Each patient's history, as spells of one modality.

-- Where rows of one day disagree, the first of these holds.
CREATE TEMPORARY MACRO precedence(modality) AS
    list_position(['transplant', 'hemodialysis', 'peritoneal', 'other_dialysis', 'recovered', 'lost'], modality);

-- With no row on the first service date, a patient starts on other_dialysis.
CREATE TEMPORARY TABLE reported AS
SELECT patient_number, day, modality, is_accepted, is_assumed
FROM (
    SELECT *, false AS is_accepted, false AS is_assumed FROM treatment_rows
    UNION ALL
    SELECT patient_number, day, 'transplant', true, false FROM accepted_transplants
    UNION ALL
    SELECT patient_number, first_service_date, 'other_dialysis', false, true FROM people
)
JOIN people USING (patient_number)
WHERE day BETWEEN first_service_date AND end_date;

CREATE TEMPORARY TABLE daily AS
SELECT
    patient_number,
    day,
    arg_min(modality, (is_assumed, precedence(modality))) AS best,
    arg_min(modality, precedence(modality)) FILTER (on_dialysis(modality)) AS dialysis,
    bool_or(is_accepted) AS is_accepted
FROM reported
GROUP BY patient_number, day;

-- A failure date returns the patient to dialysis, unless another row has already ended that graft.
CREATE TEMPORARY TABLE failures AS
SELECT graft.patient_number, graft.failure_date AS day
FROM accepted_transplants AS graft
JOIN people USING (patient_number)
ANTI JOIN daily AS later ON
    later.patient_number = graft.patient_number
    AND later.day > graft.day
    AND later.day <= graft.failure_date
    AND (later.is_accepted OR later.day < graft.failure_date AND later.best NOT IN ('transplant', 'lost'))
WHERE graft.failure_date <= end_date;

-- One modality for each day of change. `graft` counts the transplants so far: a transplant row in the treatment
-- table is a new one only if the patient had no working graft, or it fails that day.
CREATE TEMPORARY TABLE changes AS
WITH settled AS (
    SELECT
        patient_number,
        day,
        coalesce(fails AND best = 'transplant' AND NOT is_accepted, false) AS is_replaced,
        CASE WHEN fails AND NOT is_replaced THEN coalesce(dialysis, 'other_dialysis') ELSE best END AS modality,
        is_accepted
    FROM daily FULL JOIN (SELECT *, true AS fails FROM failures) USING (patient_number, day)
),
marked AS (
    SELECT
        *,
        coalesce(is_accepted, false) OR is_replaced OR modality = 'transplant'
        AND lag(nullif(modality, 'lost') IGNORE NULLS) OVER by_day IS DISTINCT FROM 'transplant' AS is_new_graft
    FROM settled
    WINDOW by_day AS (PARTITION BY patient_number ORDER BY day)
)
SELECT *, (count_if(is_new_graft) OVER (PARTITION BY patient_number ORDER BY day))::INTEGER AS graft FROM marked;

-- A graft fails on the day that dialysis resumes, or that the next one is given.
CREATE TEMPORARY TABLE grafts AS
WITH found AS (
    SELECT patient_number, graft, min(day) AS day, min(day) FILTER (on_dialysis(modality)) AS dialysis_resumes
    FROM changes
    WHERE graft > 0
    GROUP BY patient_number, graft
)
SELECT
    patient_number,
    graft,
    day AS transplant_date,
    coalesce(donor, 'unknown') AS donor,
    least(dialysis_resumes, lead(day) OVER (PARTITION BY patient_number ORDER BY graft)) AS failure_date
FROM found LEFT JOIN accepted_transplants USING (patient_number, day);

-- Loss to follow-up: 365 days on dialysis with no sign of it, and never in the first two years. Only days that the
-- claims cover can be silent, so a study without claims infers no loss.
CREATE TEMPORARY TABLE silences AS
WITH signs AS (
    SELECT patient_number, day, day AS last_day FROM changes WHERE $claims_from IS NOT NULL
    UNION ALL
    SELECT patient_number, first_day, last_day FROM dialysis_months
),
-- No such silence fits between the signs in one block of 365 days, so only each block's first and last are sorted.
blocks AS (
    SELECT patient_number, min(day) AS day, max(last_day) AS last_day
    FROM signs
    GROUP BY patient_number, (signs.day - DATE '0001-01-01') // greatest($lost_after_days, 1)
),
gaps AS (
    SELECT patient_number, max(last_day) OVER by_day AS last_sign, lead(day) OVER by_day AS next_sign
    FROM blocks
    WINDOW by_day AS (PARTITION BY patient_number ORDER BY day ROWS UNBOUNDED PRECEDING)
),
long_gaps AS (
    SELECT
        patient_number,
        last_sign,
        CASE WHEN next_sign <= end_date THEN next_sign END AS found_on,
        greatest(
            greatest(last_sign, $claims_from - 1) + $lost_after_days + 1,
            first_service_date + $never_lost_days
        ) AS lost_on
    FROM gaps JOIN people USING (patient_number)
    WHERE lost_on <= least(next_sign - 1, end_date, $claims_to + 1)
)
SELECT long_gaps.*, modality, graft
FROM long_gaps ASOF JOIN changes ON long_gaps.patient_number = changes.patient_number AND lost_on >= changes.day
WHERE on_dialysis(modality);

CREATE TEMPORARY TABLE timeline AS
SELECT patient_number, day, modality, graft FROM changes
UNION ALL
SELECT patient_number, lost_on, 'lost', graft FROM silences
UNION ALL
SELECT silences.patient_number, found_on, silences.modality, silences.graft
FROM silences ANTI JOIN changes ON silences.patient_number = changes.patient_number AND found_on = changes.day
WHERE found_on IS NOT NULL;

-- Consecutive rows of one modality are one spell. It lasts until the next, or through the last day of follow-up.
CREATE TEMPORARY MACRO joined_up(rows) AS TABLE
WITH starts AS (
    SELECT patient_number, day, modality, graft
    FROM query_table(rows)
    WINDOW by_day AS (PARTITION BY patient_number ORDER BY day)
    QUALIFY (lag(modality) OVER by_day = modality AND lag(graft) OVER by_day = graft) IS NOT TRUE
)
SELECT starts.*, coalesce(lead(day) OVER (PARTITION BY patient_number ORDER BY day) - 1, end_date) AS last_day
FROM starts JOIN people USING (patient_number);

-- The 60-day rule, in one pass: a short dialysis spell between two long ones of another modality counts as that one.
CREATE TEMPORARY TABLE absorbed AS
WITH lengths AS (SELECT *, days_between(day, last_day) >= $settled_days AS is_long FROM joined_up(timeline))
SELECT
    patient_number,
    day,
    graft,
    coalesce(
        NOT is_long AND lag(is_long) OVER by_day AND lead(is_long) OVER by_day
        AND on_dialysis(lengths.modality) AND on_dialysis(lag(lengths.modality) OVER by_day)
        AND lag(lengths.modality) OVER by_day = lead(lengths.modality) OVER by_day
        AND lag(graft) OVER by_day = lead(graft) OVER by_day,
        false
    ) AS is_absorbed,
    CASE WHEN is_absorbed THEN lag(lengths.modality) OVER by_day ELSE lengths.modality END AS modality
FROM lengths
WINDOW by_day AS (PARTITION BY patient_number ORDER BY day);

CREATE TEMPORARY TABLE spells AS
SELECT patient_number, day AS start_date, last_day AS last_date, modality, graft FROM joined_up(absorbed);
