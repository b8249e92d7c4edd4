-- Transplants from several sources, reconciled by priority and the 30-day rule.

CREATE TEMPORARY TABLE transplant_reports AS
SELECT patient_number, day, donor, failure_date, source_rank
FROM within_life(transplants) JOIN sources USING (source);

-- Two reports within 30 days are one transplant, unless one source has the first graft fail before the second.
CREATE TEMPORARY MACRO repeats(report, accepted) AS
    abs(report.day - accepted.day) <= $same_transplant_days
    AND (
        report.source_rank = accepted.source_rank
        AND accepted.day < report.day
        AND accepted.failure_date <= report.day
    ) IS NOT TRUE;

-- Each report, the most trusted first, is accepted unless it repeats one that already is.
CREATE TEMPORARY TABLE accepted_days AS
WITH reports AS (
    SELECT
        patient_number,
        list([struct_pack(day, failure_date, source_rank)] ORDER BY source_rank, day, failure_date) AS in_turn
    FROM transplant_reports
    GROUP BY patient_number
)
SELECT patient_number, struct_extract(unnest(list_reduce(
    in_turn,
    lambda so_far, next: CASE
        WHEN len(list_filter(so_far, lambda accepted: repeats(next[1], accepted))) > 0 THEN so_far
        ELSE so_far || next
    END
)), 'day') AS day
FROM reports;

-- The donor and the failure date come from the most trusted report that has them.
CREATE TEMPORARY TABLE accepted_transplants AS
WITH nearest AS (
    SELECT reports.* REPLACE (accepted.day AS day)
    FROM transplant_reports AS reports JOIN accepted_days AS accepted USING (patient_number)
    QUALIFY rank() OVER (
        PARTITION BY patient_number, reports.day ORDER BY abs(reports.day - accepted.day), accepted.day
    ) = 1
)
SELECT
    patient_number,
    day,
    arg_min(donor, (donor = 'unknown', source_rank, donor)) AS donor,
    arg_min(greatest(failure_date, day), (source_rank, failure_date)) FILTER (failure_date IS NOT NULL) AS failure_date
FROM nearest
GROUP BY patient_number, day;

-- The rows of treatments in fewer words. Deaths are already among the patients' facts, and only a treatment can end.
CREATE TEMPORARY TABLE given_treatments AS
SELECT
    patient_number,
    day,
    CASE
        WHEN given.modality IN ('living_donor', 'deceased_donor') THEN 'transplant'
        WHEN given.modality = 'transfer_in' OR given.modality IS NULL THEN 'transfer'
        ELSE given.modality
    END AS modality,
    CASE WHEN given.modality IN ('recovered', 'lost', 'transfer_out', 'graft_failure') THEN NULL ELSE end_date END AS ends_on,
    end_reason,
    therapy,
    facility,
    CASE given.modality
        WHEN 'living_donor' THEN 'living'
        WHEN 'deceased_donor' THEN 'deceased'
        WHEN 'transplant' THEN nullif(given.donor, 'unknown')
    END AS donor
FROM within_life(treatments) AS given
WHERE given.modality IS DISTINCT FROM 'death';

-- The treatment table is the least trusted source: its transplants near an accepted one are that one. Dialysis
-- between the accepted day and such a row, with no failure reported, is a graft that was slow to start.
CREATE TEMPORARY TABLE repeated AS
SELECT given.*, accepted.day AS accepted_day, accepted.failure_date
FROM given_treatments AS given JOIN accepted_transplants AS accepted USING (patient_number)
WHERE given.modality = 'transplant' AND abs(given.day - accepted.day) <= $same_transplant_days;

CREATE TEMPORARY TABLE treatment_rows AS
SELECT given.*
FROM given_treatments AS given
ANTI JOIN repeated ON given.patient_number = repeated.patient_number AND (
    given.modality = 'transplant' AND given.day = repeated.day
    OR on_dialysis(given.modality)
    AND given.day >= repeated.accepted_day
    AND given.day <= repeated.day
    AND (repeated.failure_date <= repeated.day) IS NOT TRUE
);
