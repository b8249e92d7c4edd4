-- The first service date: the earliest of the patient's own row, a treatment, a transplant and a dialysis claim.

-- Months are numbered from January of the year 0.
CREATE TEMPORARY MACRO month_of(day) AS (12 * year(day) + month(day) - 1)::INTEGER;

CREATE TEMPORARY MACRO month_start(month) AS make_date(month // 12, month % 12 + 1, 1);

CREATE TEMPORARY TABLE dialysis_months AS
SELECT
    patient_number,
    month_of(day) AS month,
    min(day) AS first_day,
    max(day) AS last_day,
    sum(amount::DECIMAL(18, 4)) >= $monthly_payment AS is_paid
FROM within_life(claims)
WHERE $any_claim_is_dialysis OR list_contains($dialysis_types, type)
GROUP BY ALL;

-- Claims that do not say what they are for may be from before kidney failure, so they set no date.
CREATE TEMPORARY TABLE candidates AS
WITH services AS (
    SELECT patient_number, day FROM treatment_rows WHERE is_treatment(modality)
    UNION ALL
    SELECT patient_number, day FROM accepted_transplants
    UNION ALL
    SELECT patient_number, first_day FROM dialysis_months WHERE NOT $any_claim_is_dialysis
)
SELECT
    merged.* REPLACE (least(first_service_date, earliest) AS first_service_date),
    earliest < merged.first_service_date AS starts_earlier
FROM merged
LEFT JOIN (SELECT patient_number, min(day) AS earliest FROM services GROUP BY ALL) USING (patient_number);

CREATE TEMPORARY VIEW last_known AS
SELECT max(day) AS day
FROM (
    SELECT greatest(first_service_date, death_date, last_seen_date) AS day FROM candidates
    UNION ALL
    SELECT day FROM treatment_rows
    UNION ALL
    SELECT greatest(day, failure_date) FROM accepted_transplants
);
