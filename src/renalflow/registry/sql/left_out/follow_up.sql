-- Candidates for the survival cohorts, and for the wait for a transplant.

CREATE TEMPORARY VIEW wait_candidates AS
SELECT cohort, patient_number, year, not_first_from(graft, donor) AS left_out_by FROM every_graft, donor_cohorts;

CREATE TEMPORARY VIEW survival_candidates AS
WITH starts AS (
    SELECT
        cohort || suffix AS cohort,
        patient_number,
        first_service_date AS onset_date,
        least(first_service_date + entry_day - 1, end_date) AS day,
        CASE
            WHEN first_service_date + entry_day - 1 > end_date
                THEN ended(died) || ' before the entry day, day ' || entry_day
            ELSE 'transplanted by the entry day, day ' || entry_day
        END AS left_out_by
    FROM people, entries, (VALUES ('all_esrd'), ('dialysis')) AS cohorts (cohort)
    UNION ALL
    SELECT cohort || suffix, patient_number, transplant_date, transplant_date, not_first_from(graft, donor)
    FROM grafts, donor_cohorts, (VALUES (''), ('_graft')) AS ends (suffix)
)
SELECT * REPLACE (
    CASE WHEN year BETWEEN $first_year AND $last_year THEN left_out_by ELSE 'starts outside the study''s years' END
    AS left_out_by
)
FROM described(starts);
