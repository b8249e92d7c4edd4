-- Admissions and transplants in the time at risk.

-- From each day that a secondary payer starts, the last day of any that has started.
CREATE TEMPORARY VIEW secondary_cover AS
SELECT patient_number, start_date, max(max(end_date)) OVER (PARTITION BY patient_number ORDER BY start_date) AS covered_to
FROM secondary_spans
GROUP BY patient_number, start_date;

-- Admissions are complete only for a patient whose claims are. So a year is left out if it is under a secondary
-- payer, or if it starts on dialysis outside a paid span or soon after a graft failure. The dialysis cohorts end three
-- days sooner before a transplant, so that the stay for it is not theirs. A patient with a graft has no paid spans;
-- the only sign that they have no cover is that they have no more claims.
CREATE TEMPORARY VIEW admission_fates AS
WITH periods AS (
    SELECT
        patient_number, year, day, age, modality, is_dialysis, is_settled, ends_at_transplant, last_of_year,
        last_graft.failure_date AS last_failure,
        greatest(day, $admissions_from) AS first_day,
        least(last_day, censoring_transplant - 1 - $days_before_transplant, $admissions_to) AS last_day
    FROM patient_years LEFT JOIN grafts AS last_graft USING (patient_number, graft)
    WHERE $admissions_from IS NOT NULL
)
SELECT
    periods.* EXCLUDE (is_dialysis, last_failure, last_of_year),
    NOT is_dialysis AND first_day BETWEEN $claims_from AND $claims_to
        AND (last_claim_date >= first_day) IS NOT TRUE AS lacks_claims,
    CASE
        WHEN first_day > least(last_of_year, $admissions_to) THEN 'not_covered'
        WHEN first_day > last_day THEN 'no_day'
        WHEN is_dialysis AND day - last_failure <= $days_after_graft_failure THEN 'after_graft_failure'
        WHEN covered_to >= first_day THEN 'secondary_payer_years'
        WHEN is_dialysis AND first_day BETWEEN $claims_from AND $claims_to
            AND (paid.start_date + $payment_delay_days <= first_day OR paid.start_date <= $claims_from) IS NOT TRUE
            THEN 'unpaid_years'
        WHEN $admissions_need_claims AND lacks_claims THEN 'no_claims'
    END AS excluded_by
FROM periods
LEFT JOIN until_next(secondary_cover) AS cover ON
    cover.patient_number = periods.patient_number AND last_day >= cover.start_date AND last_day < cover.next_date
LEFT JOIN paid_spans AS paid ON
    paid.patient_number = periods.patient_number AND first_day >= paid.start_date AND first_day <= paid.end_date
LEFT JOIN last_claims ON last_claims.patient_number = periods.patient_number;

-- A year with no day is dropped before the joins, which could not make it count.
CREATE TEMPORARY VIEW admission_periods AS
SELECT * EXCLUDE (lacks_claims, excluded_by) FROM admission_fates WHERE first_day <= last_day AND excluded_by IS NULL;

-- A stay's days run up to the day before discharge, and are at least one. Those within the time at risk count,
-- even if the stay began before it.
CREATE TEMPORARY VIEW admission_years AS
SELECT
    periods.*,
    count(*) FILTER (admission_date >= first_day) AS admissions,
    min(admission_date) FILTER (admission_date >= first_day) AS first_admission,
    coalesce(sum(days_between(
        greatest(admission_date, first_day), least(greatest(discharge_date - 1, admission_date), last_day)
    )) FILTER (admission_date IS NOT NULL), 0) AS hospital_days
FROM admission_periods AS periods
LEFT JOIN stays ON
    stays.patient_number = periods.patient_number AND admission_date <= last_day AND discharge_date >= first_day
GROUP BY ALL;

-- First transplants are counted in the dialysis cohorts, which are those that end at one.
CREATE TEMPORARY VIEW first_transplant_fates AS
SELECT
    * REPLACE (true AS ends_at_transplant),
    CASE
        WHEN graft > 0 THEN 'already transplanted'
        WHEN age >= $transplant_under_age THEN 'aged ' || $transplant_under_age || ' or over'
    END AS left_out_by
FROM patient_years
WHERE is_dialysis AND patient_years.ends_at_transplant IS NOT FALSE AND EXISTS (FROM everybody_grafts);

-- Time at risk of a first admission, or of a first transplant, ends with the day of it.
CREATE TEMPORARY VIEW admission_events AS
SELECT
    patient_number, year, day, age, modality, is_settled, ends_at_transplant, event,
    days_between(first_day, CASE WHEN event = 'first_admission' THEN coalesce(first_admission, last_day) ELSE last_day END)
        AS days,
    CASE event
        WHEN 'first_admission' THEN least(admissions, 1)
        WHEN 'admission' THEN admissions
        ELSE hospital_days::BIGINT
    END AS events
FROM admission_years, (VALUES ('first_admission'), ('admission'), ('hospital_day')) AS kinds (event);

CREATE TEMPORARY VIEW first_transplant_events AS
SELECT
    patient_number, year, day, age, modality, is_settled, ends_at_transplant,
    'first_transplant' AS event,
    days_between(day, least(last_day, censoring_transplant)) AS days,
    coalesce(censoring_transplant <= last_day, false)::INTEGER AS events
FROM first_transplant_fates
WHERE left_out_by IS NULL AND day <= last_day;

-- The first year after a transplant, and the next two: for each patient's first transplant in the latest years that
-- can have three years of follow-up.
CREATE TEMPORARY VIEW recent_grafts AS
SELECT *, year(transplant_date) AS year
FROM grafts, (SELECT least(year($followed_to + 2 - 3 * $year_days) - 1, $last_year) AS last_year)
WHERE year BETWEEN greatest(last_year - $transplant_years + 1, $first_year) AND last_year
QUALIFY graft = min(graft) OVER (PARTITION BY patient_number);

CREATE TEMPORARY VIEW graft_phases (phase, years_before, years_after) AS VALUES ('year_1', 0, 1), ('years_2_3', 1, 3);

CREATE TEMPORARY VIEW recent_phases AS
SELECT
    *,
    greatest(transplant_date + years_before * $year_days, observed_from) AS first_day,
    least(transplant_date + years_after * $year_days - 1, end_date) AS last_day
FROM recent_grafts JOIN people USING (patient_number), graft_phases;

CREATE TEMPORARY VIEW after_transplant AS
SELECT
    unnest(['transplant', donor || '_donor']) AS cohort,
    phase,
    patient_number,
    year,
    transplant_date AS day,
    age_on(birth_date, transplant_date) AS age,
    days_between(first_day, least(last_day, break_from - 1)) AS days,
    death_cause,
    died AND end_date = least(last_day, break_from - 1) AS ends_in_death,
    (ends_in_death AND NOT among(death_cause, $censored_causes))::INTEGER AS events
FROM with_next_break(recent_phases)
WHERE days > 0 AND NOT died_of(death_date, death_cause, $excluded_causes);
