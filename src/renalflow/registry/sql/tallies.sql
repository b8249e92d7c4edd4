-- How often each rule of the histories applied.

CREATE TEMPORARY TABLE history_changes AS
SELECT rule, coalesce(count, 0) AS count
FROM (
    VALUES
    ('duplicates with different dates of birth or death', (SELECT count_if(dates_differ) FROM people)),
    ('first service earlier than the patient''s row says', (SELECT count_if(starts_earlier) FROM people)),
    ('deaths after last_seen_date, not counted', (SELECT count_if(death_date > last_seen_date) FROM people)),
    ('repeated transplant reports', (SELECT count(*) FROM transplant_reports) - (SELECT count(*) FROM accepted_days)),
    ('treatment rows merged into a transplant', (SELECT count(*) FROM within_life(treatments)) - (SELECT count(*) FROM treatment_rows)),
    ('treatment rows before the first service', (
        SELECT count(*) FROM treatment_rows JOIN people USING (patient_number) WHERE day < first_service_date
    )),
    ('days with treatment rows that disagree', (
        SELECT count(*)
        FROM (SELECT 1 FROM treatment_rows GROUP BY patient_number, day HAVING min(modality) < max(modality))
    )),
    ('short spells absorbed', (SELECT count_if(is_absorbed) FROM absorbed)),
    ('losses to follow-up inferred', (SELECT count(*) FROM silences)),
    ('admissions merged into another stay', (
        SELECT count(*) FROM within_life(admissions) JOIN people USING (patient_number) WHERE day <= end_date
    ) - (SELECT count(*) FROM stays)),
    ('admissions with no discharge date, taken as one day', (SELECT count_if(discharge_date IS NULL) FROM admissions))
) AS tallies (rule, count);
