-- Candidates for the payments. Their age and modality are those on which their time could first have started.

CREATE TEMPORARY VIEW payment_candidates AS
WITH cohorts AS (
    SELECT unnest(['all_esrd', 'dialysis', 'hemodialysis', 'peritoneal', 'other_dialysis']) AS cohort, NULL AS phase
    UNION ALL
    SELECT cohort, unnest([
        NULL, 'first_month', 'rest_of_first_year', 'first_year', 'later_with_graft', 'later_after_failure', 'later_years'
    ])
    FROM (FROM donor_cohorts UNION ALL VALUES ('transplant'))
),
starts AS (
    SELECT
        *,
        least(greatest(greatest(first_service_date, $payments_from) + $payment_delay_days, observed_from), end_date) AS day
    FROM followed_years JOIN payment_fates USING (patient_number)
    WHERE year BETWEEN year($payments_from) AND year($payments_to)
)
SELECT
    cohorts.*, starts.patient_number, year, day, modality,
    modality AS daily_modality,
    age_on(birth_date, day) AS age,
    coalesce(
        ($meanings)[list_position($exclusions, excluded_by)],
        CASE
            WHEN observed_from > year_end(year) THEN not_yet_entered()
            WHEN own.cohort IS NULL THEN 'their periods of payment are in other cohorts'
            ELSE 'their period of payment has no day in this year or phase'
        END
    ) AS left_out_by
FROM starts
JOIN spells ON spells.patient_number = starts.patient_number AND day BETWEEN start_date AND last_date
CROSS JOIN cohorts
LEFT JOIN (SELECT DISTINCT patient_number, cohort FROM cohort_pieces WHERE phase IS NULL) AS own
    ON own.patient_number = starts.patient_number AND own.cohort = cohorts.cohort;
