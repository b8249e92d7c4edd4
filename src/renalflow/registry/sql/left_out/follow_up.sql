-- Candidates for the survival cohorts, and for the wait for a transplant.

CREATE TEMPORARY VIEW wait_candidates AS
SELECT cohort, patient_number, year, left_out_by FROM uncounted_grafts;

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
            WHEN cohort = 'dialysis' AND transplant_date <= day THEN 'transplanted by the entry day, day ' || entry_day
            WHEN cohort = 'dialysis' AND transplant_date <= observed_from
                THEN 'transplanted by the day that they entered the registry'
            ELSE on_break()
        END AS left_out_by
    FROM people LEFT JOIN first_grafts USING (patient_number), entries, (VALUES ('all_esrd'), ('dialysis')) AS cohorts (cohort)
    UNION ALL
    SELECT cohort || suffix, patient_number, transplant_date, transplant_date, CASE
        WHEN graft > 1 OR cohort <> donor || '_donor' THEN not_first_from(graft, donor)
        WHEN suffix = '_graft' AND failure_date < observed_from THEN 'the graft failed before they entered the registry'
        ELSE on_break()
    END
    FROM grafts JOIN people USING (patient_number), donor_cohorts, (VALUES (''), ('_graft')) AS ends (suffix)
    UNION ALL
    SELECT cohort, patient_number, day, day, CASE
        WHEN last_day < day THEN 'transplanted, dead or no longer followed by then'
        WHEN last_day < observed_from AND (outcome IS NULL OR NOT is_incident) THEN 'ended before they entered the registry'
        ELSE on_break()
    END
    FROM further_spans JOIN people USING (patient_number)
    WHERE list_contains($cohorts, cohort)
)
SELECT * REPLACE (
    CASE WHEN year BETWEEN $first_cohort_year AND $last_year THEN left_out_by ELSE 'starts outside the study''s years' END
    AS left_out_by
)
FROM described(starts);
