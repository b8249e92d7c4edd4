-- The cohorts that are followed on request. Each span runs from `day` through last_day.

CREATE TEMPORARY VIEW first_grafts AS FROM grafts WHERE graft = 1;

CREATE TEMPORARY VIEW death_censored_spans AS
SELECT
    donor || '_donor_graft_death_censored' AS cohort,
    patient_number,
    transplant_date AS day,
    least(failure_date, end_date) AS last_day,
    failure_date IS NOT NULL AS ends_in_event
FROM first_grafts JOIN people USING (patient_number);

CREATE TEMPORARY VIEW technique_starts AS
SELECT modality || '_technique' AS cohort, patient_number, modality AS technique, min(start_date) AS day
FROM spells
WHERE list_contains($cohorts, modality || '_technique')
GROUP BY ALL;

-- A technique fails on the day of a change to the other kind of dialysis. Any other change censors it the day before.
-- Dialysis for under settled_days is no change, if the patient then returns or dies.
CREATE TEMPORARY VIEW technique_spans AS
WITH in_turn AS (
    SELECT *, lead(modality) OVER (PARTITION BY patient_number ORDER BY start_date) AS next_modality
    FROM spells SEMI JOIN technique_starts USING (patient_number)
),
changes AS (
    SELECT cohort, patient_number, min(start_date) AS changed_on, arg_min(modality, start_date) AS changed_to
    FROM technique_starts JOIN in_turn USING (patient_number) JOIN people USING (patient_number)
    WHERE start_date > day AND modality <> technique AND (
        on_dialysis(modality)
        AND days_between(start_date, last_date) < $settled_days
        AND (next_modality = technique OR next_modality IS NULL AND died)
    ) IS NOT TRUE
    GROUP BY ALL
)
SELECT
    cohort,
    patient_number,
    day,
    coalesce(changed_to IN ('hemodialysis', 'peritoneal'), false) AS ends_in_event,
    coalesce(changed_on - (NOT ends_in_event)::INTEGER, end_date) AS last_day
FROM technique_starts JOIN people USING (patient_number) LEFT JOIN changes USING (cohort, patient_number);

-- Those under treatment at a year's end and past the entry day are followed through the next year, in the modality
-- that they had. Dialysis is censored the day before a transplant.
CREATE TEMPORARY VIEW prevalent_spans AS
WITH year_starts AS (
    SELECT patient_number, year_start(year + 1) AS day, modality, graft
    FROM (SELECT *, unnest(years_between(year(start_date), year(last_date + 1) - 1)) AS year FROM spells)
    WHERE under_treatment(modality) AND contains($cohorts::VARCHAR, 'prevalent')
),
kinds AS (
    SELECT *, unnest(['all_esrd', modality, CASE WHEN on_dialysis(modality) THEN 'dialysis' END]) AS kind FROM year_starts
)
SELECT
    'prevalent_' || kind AS cohort,
    kinds.patient_number,
    day,
    CASE WHEN kind NOT IN ('all_esrd', 'transplant') THEN transplant_date - 1 END AS before_transplant,
    least(year_end(year(day)), end_date, before_transplant) AS last_day,
    died AND last_day = end_date AS ends_in_event
FROM kinds
JOIN people USING (patient_number)
LEFT JOIN grafts ON grafts.patient_number = kinds.patient_number AND grafts.graft = kinds.graft + 1
WHERE day > observed_from AND day >= first_service_date + $entry_day - 1 AND year(day) >= $first_year;

-- A calendar year is one year whatever its length, so that a prevalent cohort has its survival at exactly one year.
CREATE TEMPORARY MACRO in_even_years(cohort, day, days) AS
    CASE WHEN starts_with(cohort, 'prevalent') THEN days * 365.25::DOUBLE / dayofyear(year_end(year(day))) ELSE days END;

-- From the first service to the first of a listing, a transplant without one, and death. One who is on the list when
-- they start is listed on day 1.
CREATE TEMPORARY VIEW listing_spans AS
WITH first_listings AS (
    SELECT patient_number, min(greatest(listed_date, first_service_date)) AS listed_on
    FROM listings JOIN people USING (patient_number)
    WHERE last_date >= first_service_date
    GROUP BY ALL
)
SELECT
    'time_to_listing' AS cohort,
    patient_number,
    first_service_date AS day,
    least(listed_on, transplant_date, end_date) AS last_day,
    CASE
        WHEN last_day = listed_on THEN 'listing'
        WHEN last_day = transplant_date THEN 'transplant'
        WHEN died THEN 'death'
        ELSE 'censored'
    END AS outcome
FROM people LEFT JOIN first_listings USING (patient_number) LEFT JOIN first_grafts USING (patient_number)
WHERE is_incident AND EXISTS (FROM listings)
UNION ALL
SELECT 'waiting_list', patient_number, listed_date, last_date, outcome FROM listings;

CREATE TEMPORARY VIEW further_spans AS
FROM death_censored_spans
UNION ALL BY NAME
FROM technique_spans
UNION ALL BY NAME
FROM prevalent_spans
UNION ALL BY NAME
SELECT *, outcome <> 'censored' AS ends_in_event FROM listing_spans;
