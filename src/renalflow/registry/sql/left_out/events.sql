-- Candidates for admissions, first transplants and the years after a transplant.

CREATE TEMPORARY VIEW event_candidates AS
WITH fates AS (
    SELECT cohort, patient_number, year, day, age, modality, left_out_by FROM year_candidates
),
admitted AS (
    FROM fates
    UNION ALL
    SELECT cohort, patient_number, year, day, age, modality, CASE excluded_by
        WHEN 'not_covered' THEN 'outside the days that the admissions cover'
        WHEN 'no_day' THEN 'transplanted, or no longer followed, before any day at risk of admission'
        WHEN 'after_graft_failure' THEN 'starts the year within ' || $days_after_graft_failure || ' days of a graft failure'
        WHEN 'secondary_payer_years' THEN 'under a secondary payer'
        WHEN 'unpaid_years' THEN 'starts the year on dialysis outside a paid span'
        WHEN 'no_claims' THEN 'starts the year with a graft, and has no claim then or later'
    END
    FROM in_cohorts(admission_fates)
),
transplanted AS (
    FROM fates WHERE cohort NOT IN ('all_esrd', 'transplant') AND EXISTS (FROM grafts)
    UNION ALL
    SELECT cohort, patient_number, year, day, age, modality, left_out_by FROM in_cohorts(first_transplant_fates)
)
FROM admitted, (VALUES ('first_admission'), ('admission'), ('hospital_day')) AS events (event)
WHERE left_out_by IS NOT NULL AND $admissions_from IS NOT NULL
UNION ALL
SELECT *, 'first_transplant' FROM transplanted WHERE left_out_by IS NOT NULL;

CREATE TEMPORARY VIEW recipient_candidates AS
SELECT
    cohort, phase, patient_number, every_graft.year, day, age,
    CASE
        WHEN cohort NOT IN ('transplant', every_graft.donor || '_donor') THEN 'the donor is ' || every_graft.donor
        WHEN recent_grafts.year IS NULL
            THEN 'not their first transplant in the latest years that can have three years of follow-up'
        WHEN died_of(death_date, death_cause, $excluded_causes) THEN excluded_death(death_cause)
        WHEN observed_from >= day + years_after * $year_days THEN not_yet_entered()
        WHEN end_date >= day + years_before * $year_days THEN on_break()
        ELSE ended(died) || ' before this phase'
    END AS left_out_by
FROM every_graft LEFT JOIN recent_grafts USING (patient_number, graft),
    graft_phases,
    (FROM donor_cohorts UNION ALL VALUES ('transplant'));
