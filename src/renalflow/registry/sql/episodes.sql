-- What follows the end of an episode, or a transfer out: the rows that a table of changes would have had.

-- Where rows of one day disagree, the first of these holds.
CREATE TEMPORARY MACRO precedence(modality) AS
    list_position(
        ['transplant', 'hemodialysis', 'peritoneal', 'other_dialysis', 'recovered', 'lost', 'transfer', 'graft_failure', 'transfer_out'],
        modality
    );

-- Every row of the patients who have an end. An accepted transplant that treatments has too ends as it does there.
CREATE TEMPORARY TABLE given_episodes AS
WITH every_row AS (
    SELECT patient_number, day, modality, ends_on, end_reason, facility FROM treatment_rows
    UNION ALL
    SELECT patient_number, day, modality, ends_on, end_reason, facility FROM repeated
    UNION ALL
    SELECT accepted.patient_number, accepted.day, 'transplant', NULL, NULL, 'unknown'
    FROM accepted_transplants AS accepted
    ANTI JOIN repeated ON repeated.patient_number = accepted.patient_number AND accepted_day = accepted.day
)
SELECT DISTINCT * REPLACE (coalesce(end_reason, 'none') AS end_reason)
FROM every_row
WHERE patient_number IN (SELECT patient_number FROM every_row WHERE ends_on IS NOT NULL OR modality = 'transfer_out');

-- Dialysis that a transplant's episode outlasts did not end the graft.
CREATE TEMPORARY TABLE within_grafts AS
SELECT own.*
FROM given_episodes AS own
SEMI JOIN given_episodes AS graft ON
    graft.patient_number = own.patient_number AND graft.modality = 'transplant' AND graft.day <= own.day AND own.ends_on < graft.ends_on
WHERE on_dialysis(own.modality);

CREATE TEMPORARY TABLE episodes AS FROM given_episodes EXCEPT FROM within_grafts;

-- `stop` is the first day without the treatment. Of episodes that end together, one with a reason speaks for all, or
-- else the last to start.
CREATE TEMPORARY TABLE stops AS
SELECT patient_number, ends_on + 1 AS stop, day, modality, end_reason, end_date
FROM episodes JOIN people USING (patient_number)
WHERE ends_on < end_date
QUALIFY row_number() OVER (
    PARTITION BY patient_number, ends_on ORDER BY end_reason = 'none', day DESC, precedence(modality), end_reason
) = 1;

-- `running` is the last row to have started, of those that have not ended. An episode's twin with no end is not one.
-- `next` is the first row after the end. `cleared_on` is the last day that surely ended rows with no end of their own.
CREATE TEMPORARY TABLE stops_in_context AS
SELECT
    own.*,
    arg_min(
        {day: other.day, modality: other.modality, has_end: other.ends_on IS NOT NULL, facility: other.facility},
        (stop - other.day, other.ends_on IS NULL, precedence(other.modality), other.facility)
    ) FILTER (
        other.day <= stop AND CASE
            WHEN other.ends_on IS NOT NULL THEN other.ends_on >= stop
            ELSE other.modality NOT IN ('transfer', 'transfer_out') AND (other.day, other.modality) <> (own.day, own.modality)
        END
    ) AS running,
    arg_min({day: other.day, modality: other.modality}, (other.day, precedence(other.modality))) FILTER (
        other.day >= stop OR other.day = stop - 1 AND other.modality = 'transfer' AND other.ends_on IS NULL
    ) AS next,
    greatest(
        max(other.day) FILTER (other.day < stop AND other.modality IN ('transplant', 'transfer_out')),
        max(other.ends_on) FILTER (other.ends_on < stop AND other.end_reason NOT IN ('none', 'modality_change'))
    ) AS cleared_on
FROM stops AS own JOIN episodes AS other USING (patient_number)
GROUP BY ALL;

CREATE TEMPORARY TABLE ends AS
SELECT
    *,
    least(next.day, end_date + 1) - stop AS gap,
    CASE
        WHEN running.day > day AND running.modality = 'transplant' AND modality = 'transplant'
            AND end_reason IN ('graft_failure', 'transplant') THEN 'replaced'
        WHEN running.day > day THEN 'overtaken'
        WHEN running.has_end OR running.day = day AND is_treatment(running.modality) THEN 'resumed'
        WHEN on_dialysis(running.modality) AND (cleared_on >= running.day) IS NOT TRUE THEN 'resumed_open'
        WHEN end_reason IN ('recovered', 'lost', 'transfer_out', 'death') THEN end_reason
        WHEN end_reason = 'graft_failure' AND NOT on_dialysis(modality) THEN 'graft_failure'
        WHEN end_reason = 'transplant' AND modality = 'transplant' THEN 'graft_failure'
        WHEN end_reason = 'transplant' AND next.modality IS DISTINCT FROM 'transplant' THEN 'transplant'
        WHEN modality = 'transplant' AND (gap > $gap_days OR on_dialysis(next.modality) AND next.day <= end_date)
            THEN 'silent_failure'
        WHEN gap > $gap_days THEN 'silent_end'
        ELSE 'bridged'
    END AS outcome
FROM stops_in_context;

-- A transfer out is a loss, unless another row or the death soon follows.
CREATE TEMPORARY TABLE losses_by_transfer AS
WITH departures AS (
    SELECT patient_number, day, day AS left_on FROM episodes WHERE modality = 'transfer_out'
    UNION
    SELECT patient_number, stop, least(stop, next.day) FROM ends WHERE outcome = 'transfer_out'
)
SELECT DISTINCT departures.patient_number, departures.day
FROM departures
JOIN people USING (patient_number)
ANTI JOIN episodes AS later ON
    later.patient_number = departures.patient_number
    AND later.day BETWEEN left_on AND departures.day + $gap_days
    AND later.modality NOT IN ('transfer_out', 'lost')
WHERE departures.day <= end_date AND (death_date - departures.day < $gap_days) IS NOT TRUE;

CREATE TEMPORARY TABLE inferred AS
SELECT * FROM (
    SELECT
        patient_number,
        CASE WHEN outcome = 'replaced' THEN running.day ELSE stop END AS day,
        CASE
            WHEN outcome IN ('resumed', 'resumed_open')
                THEN CASE WHEN on_dialysis(running.modality) THEN running.modality ELSE 'transfer' END
            WHEN outcome IN ('replaced', 'silent_failure') THEN 'graft_failure'
            WHEN outcome = 'silent_end' THEN 'lost'
            WHEN outcome IN ('recovered', 'lost', 'transplant', 'graft_failure') THEN outcome
        END AS modality,
        outcome AS origin
    FROM ends
    UNION ALL
    SELECT patient_number, day, 'lost', 'transfer_out' FROM losses_by_transfer
)
WHERE modality IS NOT NULL;

-- The facility in a row of transfer out may be either the old or the new, so it is passed over.
CREATE TEMPORARY TABLE placements AS
SELECT patient_number, day AS start_date, arg_min(facility, (is_resumed, facility)) AS facility
FROM (
    SELECT patient_number, day, facility, false AS is_resumed
    FROM given_treatments ANTI JOIN within_grafts USING (patient_number, day, modality, ends_on)
    WHERE modality <> 'transfer_out'
    UNION ALL
    SELECT patient_number, stop, running.facility, true FROM ends WHERE outcome IN ('resumed', 'resumed_open')
)
SEMI JOIN people USING (patient_number)
WHERE facility <> 'unknown'
GROUP BY ALL;
