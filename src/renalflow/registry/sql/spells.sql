-- Each patient's history, as spells of one modality.

-- With no row on the first service date, a patient starts on other_dialysis. A transfer goes on with the modality
-- before it, and so does a graft failure where there is no graft.
CREATE TEMPORARY TABLE reported AS
SELECT
    patient_number,
    day,
    CASE WHEN given.modality = 'graft_failure' THEN 'transfer' ELSE given.modality END AS modality,
    given.modality = 'graft_failure' AS tells_failure,
    origin
FROM (
    SELECT patient_number, day, modality, 'row' AS origin
    FROM treatment_rows ANTI JOIN within_grafts USING (patient_number, day, modality, ends_on)
    WHERE modality <> 'transfer_out'
    UNION ALL
    SELECT patient_number, day, modality, origin FROM inferred
    UNION ALL
    SELECT patient_number, day, 'transplant', 'accepted' FROM accepted_transplants
    UNION ALL
    SELECT patient_number, first_service_date, 'other_dialysis', 'assumed' FROM people
) AS given
JOIN people USING (patient_number)
WHERE day BETWEEN first_service_date AND end_date;

CREATE TEMPORARY TABLE daily AS
SELECT
    patient_number,
    day,
    arg_min(modality, (origin = 'assumed', precedence(modality))) AS best,
    arg_min(modality, precedence(modality)) FILTER (on_dialysis(modality)) AS dialysis,
    bool_or(origin = 'accepted') AS is_accepted,
    bool_or(origin = 'silent_end') AS is_silent_end,
    bool_or(tells_failure) AND NOT is_accepted AS tells_failure
FROM reported
GROUP BY patient_number, day;

-- Short dialysis with a graft is no failure, if none is reported and the graft is then said to work, the patient
-- recovers, or the dialysis just ends. A `run` is any days of dialysis, and the row after them.
CREATE TEMPORARY TABLE temporary_runs AS
WITH numbered AS (
    SELECT
        *,
        max(day) FILTER (best = 'transplant') OVER earlier AS worked_on,
        count(*) FILTER (NOT on_dialysis(best)) OVER earlier AS run
    FROM daily
    WHERE $temporary_dialysis_days > 0 AND best <> 'transfer'
    WINDOW earlier AS (PARTITION BY patient_number ORDER BY day ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
),
runs AS (
    SELECT
        patient_number,
        worked_on,
        min(day) FILTER (on_dialysis(best)) AS first_day,
        max(day) AS last_day,
        bool_or(best = 'recovered') AS recovers,
        bool_or(best = 'recovered' OR best = 'transplant' AND NOT is_accepted OR best = 'lost' AND is_silent_end) AS comes_back
    FROM numbered
    WHERE worked_on IS NOT NULL
    GROUP BY patient_number, worked_on, run
),
told AS (
    SELECT patient_number, failure_date AS day FROM accepted_transplants
    UNION ALL
    SELECT patient_number, day FROM daily WHERE tells_failure
)
SELECT runs.patient_number, first_day, last_day
FROM runs ANTI JOIN told ON told.patient_number = runs.patient_number AND told.day BETWEEN worked_on AND last_day
QUALIFY first_day IS NOT NULL AND bool_and(
    CASE WHEN first_day IS NULL THEN NOT recovers ELSE comes_back AND last_day - first_day <= $temporary_dialysis_days END
) OVER (PARTITION BY runs.patient_number, worked_on ORDER BY last_day);

UPDATE daily SET best = 'transplant'
FROM temporary_runs AS runs
WHERE runs.patient_number = daily.patient_number AND day BETWEEN first_day AND last_day;

-- A failure date returns the patient to dialysis, unless another row has already ended that graft.
CREATE TEMPORARY TABLE failures AS
SELECT graft.patient_number, graft.failure_date AS day
FROM accepted_transplants AS graft
JOIN people USING (patient_number)
ANTI JOIN daily AS later ON
    later.patient_number = graft.patient_number
    AND later.day > graft.day
    AND later.day <= graft.failure_date
    AND (
        later.is_accepted
        OR later.day < graft.failure_date AND (later.tells_failure OR later.best NOT IN ('transplant', 'lost', 'transfer'))
    )
WHERE graft.failure_date <= end_date;

-- One modality for each day of change. `graft` counts the transplants so far: a transplant row in the treatment
-- table is a new one only if the patient had no working graft, or it fails that day. A row of failure on the day of
-- such a row is of the old graft if there is one, and else of the new; so that day leaves `has_graft` as it was.
CREATE TEMPORARY TABLE changes AS
WITH days AS (
    SELECT
        patient_number,
        day,
        best,
        dialysis,
        daily.is_accepted IS TRUE AS accepted,
        daily.tells_failure IS TRUE AS told_failure,
        failures.day IS NOT NULL AS is_failure_date,
        CASE
            WHEN accepted THEN NOT is_failure_date
            WHEN best = 'transplant' THEN CASE WHEN is_failure_date OR NOT told_failure THEN true END
            WHEN is_failure_date OR told_failure OR best NOT IN ('lost', 'transfer') THEN false
        END AS has_graft
    FROM daily FULL JOIN failures USING (patient_number, day)
),
settled AS (
    SELECT
        patient_number,
        day,
        best IS NOT DISTINCT FROM 'transplant' AS is_transplant,
        had_graft AND told_failure OR is_failure_date AS old_fails,
        CASE
            WHEN is_transplant AND old_fails AND NOT accepted THEN 'transplant'
            WHEN old_fails OR is_transplant AND told_failure THEN coalesce(dialysis, 'other_dialysis')
            ELSE best
        END AS said,
        accepted OR is_transplant AND (old_fails OR NOT had_graft) AS is_new_graft
    FROM (SELECT *, (lag(has_graft IGNORE NULLS) OVER (PARTITION BY patient_number ORDER BY day)) IS TRUE AS had_graft FROM days)
)
SELECT
    patient_number,
    day,
    coalesce(
        nullif(said, 'transfer'),
        lag(CASE WHEN said NOT IN ('lost', 'transfer') THEN said END IGNORE NULLS) OVER by_day,
        'other_dialysis'
    ) AS modality,
    (count_if(is_new_graft) OVER by_day)::INTEGER AS graft
FROM settled
WINDOW by_day AS (PARTITION BY patient_number ORDER BY day);

CREATE TEMPORARY TABLE named_donors AS
SELECT patient_number, day, donor FROM treatment_rows WHERE donor IS NOT NULL
UNION
SELECT patient_number, accepted_day, donor FROM repeated WHERE donor IS NOT NULL;

-- A graft fails on the day that dialysis resumes, or that the next one is given. Where transplants does not give its
-- donor, its first row in treatments with one does.
CREATE TEMPORARY TABLE grafts AS
WITH found AS (
    SELECT patient_number, graft, min(day) AS day, min(day) FILTER (on_dialysis(modality)) AS dialysis_resumes
    FROM changes
    WHERE graft > 0
    GROUP BY patient_number, graft
),
named AS (
    SELECT patient_number, graft, arg_min(donor, (day, donor)) AS donor
    FROM named_donors JOIN changes USING (patient_number, day)
    GROUP BY patient_number, graft
)
SELECT
    patient_number,
    graft,
    day AS transplant_date,
    coalesce(nullif(accepted_transplants.donor, 'unknown'), named.donor, 'unknown') AS donor,
    least(dialysis_resumes, lead(day) OVER (PARTITION BY patient_number ORDER BY graft)) AS failure_date
FROM found LEFT JOIN accepted_transplants USING (patient_number, day) LEFT JOIN named USING (patient_number, graft);

-- Loss to follow-up: 365 days on dialysis with no sign of it, and never in the first two years. Only days that the
-- claims cover can be silent, so a study without claims infers no loss. Under a secondary payer no claims are expected.
CREATE TEMPORARY VIEW own_signs AS
SELECT patient_number, day, day AS last_day FROM changes WHERE $claims_from IS NOT NULL
UNION ALL
SELECT patient_number, first_day, last_day FROM dialysis_months;

CREATE TEMPORARY VIEW every_sign AS
FROM own_signs
UNION ALL
SELECT patient_number, start_date, end_date FROM secondary_spans WHERE $claims_from IS NOT NULL;

-- No such silence fits between the signs in one block of 365 days, so only each block's first and last are sorted.
CREATE TEMPORARY MACRO silences_between(rows) AS TABLE
WITH blocks AS (
    SELECT patient_number, min(day) AS day, max(last_day) AS last_day
    FROM query_table(rows) AS signs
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
FROM long_gaps
ASOF JOIN (FROM changes SEMI JOIN long_gaps USING (patient_number)) AS changes ON
    long_gaps.patient_number = changes.patient_number AND lost_on >= changes.day
WHERE on_dialysis(modality);

CREATE TEMPORARY TABLE silences AS FROM silences_between(every_sign);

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
    last_day,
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

-- Only the patients with such a spell have any to join up again.
CREATE TEMPORARY TABLE spells AS
WITH absorbing AS (SELECT patient_number FROM absorbed WHERE is_absorbed),
to_join AS (FROM absorbed SEMI JOIN absorbing USING (patient_number))
SELECT patient_number, day AS start_date, last_day AS last_date, modality, graft FROM joined_up(to_join)
UNION ALL
SELECT patient_number, day, last_day, modality, graft FROM absorbed ANTI JOIN absorbing USING (patient_number);
