-- Payments by intent to treat: a patient keeps the modality that their period starts with. Only a transplant
-- starts a second period. No period starts before the patient is observed.

-- The graft that works when the study starts counts from 30 days later, and otherwise the first one after that
-- counts from its own day, so that the operation is among its costs. The period outlasts the graft.
CREATE TEMPORARY TABLE transplant_periods AS
SELECT
    patient_number,
    'transplant' AS modality,
    greatest(
        CASE WHEN transplant_date < $payments_from THEN $payments_from + $payment_delay_days ELSE transplant_date END,
        observed_from
    ) AS day,
    least(end_date, $payments_to) AS last_day,
    donor,
    transplant_date,
    failure_date
FROM grafts JOIN people USING (patient_number)
WHERE (failure_date < greatest($payments_from, observed_from)) IS NOT TRUE
QUALIFY graft = min(graft) OVER (PARTITION BY patient_number);

-- Dialysis counts from 30 days after the latest of the study's start, the first service and the first month with
-- $$675 of dialysis payments. It ends with death, follow-up, the claims or the paid span, or before a transplant.
-- With under 60 days on its modality the period is other_dialysis.
CREATE TEMPORARY TABLE dialysis_periods AS
WITH spans AS (
    SELECT
        patient_number,
        observed_from,
        greatest(greatest($payments_from, first_service_date, span.start_date) + $payment_delay_days, observed_from) AS day,
        least(people.end_date, $payments_to, span.end_date, graft.transplant_date - 1) AS last_day
    FROM people
    JOIN paid_spans AS span USING (patient_number)
    LEFT JOIN (SELECT patient_number, transplant_date FROM transplant_periods) AS graft USING (patient_number)
    WHERE day <= last_day
    QUALIFY span.start_date = min(span.start_date) OVER (PARTITION BY patient_number)
)
SELECT
    spans.patient_number,
    CASE WHEN day - spells.start_date >= $settled_days THEN modality ELSE 'other_dialysis' END AS modality,
    spells.modality AS first_modality,
    day,
    last_day
FROM spans JOIN spells ON
    spells.patient_number = spans.patient_number
    AND greatest(day - 1, observed_from) BETWEEN spells.start_date AND last_date
WHERE on_dialysis(spells.modality);

CREATE TEMPORARY TABLE all_periods AS
SELECT * EXCLUDE (first_modality) FROM dialysis_periods
UNION ALL BY NAME
FROM transplant_periods WHERE day <= last_day;

-- A patient under a secondary payer for any part of the study is left out, since their claims are incomplete.
CREATE TEMPORARY TABLE payment_fates AS
SELECT
    patient_number,
    CASE
        WHEN observed_from > $payments_to OR end_date < $payments_from THEN 'outside_period'
        WHEN (last_claim_date >= $payments_from) IS NOT TRUE THEN 'no_claims'
        WHEN observed_from > greatest(first_service_date, last_claim_date) THEN 'no_claims'
        WHEN EXISTS (
            FROM secondary_spans AS span
            WHERE span.patient_number = people.patient_number
                AND span.start_date <= least(people.end_date, $payments_to)
                AND span.end_date >= greatest(observed_from, $payments_from)
        ) THEN 'secondary_payer'
        WHEN patient_number NOT IN (SELECT patient_number FROM all_periods) THEN 'no_period'
    END AS excluded_by
FROM people LEFT JOIN last_claims USING (patient_number);

-- Periods are cut at each New Year, and after a transplant at its first month, its first year and the graft's end.
CREATE TEMPORARY TABLE period_pieces AS
WITH periods AS (
    SELECT
        all_periods.*,
        age_on(birth_date, day) AS age,
        transplant_date + least($first_month_days, $year_days) AS month_on,
        transplant_date + $year_days AS year_on,
        CASE WHEN failure_date IS NULL THEN last_day + 1 ELSE greatest(failure_date, year_on) END AS graft_gone
    FROM all_periods JOIN people USING (patient_number) JOIN payment_fates USING (patient_number)
    WHERE excluded_by IS NULL
),
phases AS (
    SELECT patient_number, modality, donor, age, day, last_day, unnest(CASE
        WHEN modality = 'transplant' THEN [
            {phase: 'first_month', opens: day, closes: month_on - 1},
            {phase: 'rest_of_first_year', opens: month_on, closes: year_on - 1},
            {phase: 'later_with_graft', opens: year_on, closes: graft_gone - 1},
            {phase: 'later_after_failure', opens: graft_gone, closes: last_day}
        ]
        ELSE [{phase: NULL, opens: day, closes: last_day}]
    END, recursive := true)
    FROM periods
)
SELECT
    patient_number, modality, donor, age, day, phase, year::INTEGER AS year,
    greatest(day, opens, year_start(year)) AS piece_from,
    least(last_day, closes, year_end(year)) AS piece_to,
    days_between(piece_from, piece_to) AS days
FROM (SELECT *, unnest(years_between(year(day), year(last_day))) AS year FROM phases)
WHERE days > 0;

-- For payments by the modality of each day, they are also cut wherever that changes.
CREATE TEMPORARY VIEW daily_pieces AS
SELECT
    given.* REPLACE (
        greatest(piece_from, start_date) AS piece_from,
        least(piece_to, last_date) AS piece_to,
        days_between(greatest(piece_from, start_date), least(piece_to, last_date)) AS days
    ),
    spells.modality AS daily_modality
FROM period_pieces AS given JOIN spells ON
    spells.patient_number = given.patient_number AND start_date <= piece_to AND last_date >= piece_from;

CREATE TEMPORARY VIEW pieces AS FROM query_table(CASE WHEN $by_daily_modality THEN 'daily_pieces' ELSE 'period_pieces' END);

-- Each piece, once for each cohort and phase that it counts in.
CREATE TEMPORARY MACRO in_payment_cohorts(rows) AS TABLE
SELECT * EXCLUDE (phase), unnest(CASE
    WHEN phase IS NULL OR cohort = 'all_esrd' THEN [NULL]
    ELSE [NULL, phase, CASE WHEN phase LIKE 'later%' THEN 'later_years' ELSE 'first_year' END]
END) AS phase
FROM (
    SELECT *, unnest([
        'all_esrd', modality, CASE WHEN modality = 'transplant' THEN donor || '_donor' ELSE 'dialysis' END
    ]) AS cohort
    FROM query_table(rows)
)
WHERE cohort <> 'unknown_donor';

CREATE TEMPORARY VIEW cohort_pieces AS FROM in_payment_cohorts(pieces);
