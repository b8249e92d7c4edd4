-- The files here say why a patient does not count. They never decide it: a view of candidates has everybody who
-- might have been in a cell, and its reason is shown only for those whom the step's own views do not count there.

-- Each year from a patient's first service to the end of their follow-up.
CREATE TEMPORARY VIEW followed_years AS
SELECT
    *,
    unnest(years_between(greatest(year(first_service_date), $first_year), least(year(end_date), $last_year))) AS year
FROM people;

CREATE TEMPORARY VIEW every_graft AS
SELECT
    *, transplant_date AS day, year(transplant_date) AS year, age_on(birth_date, transplant_date) AS age
FROM grafts JOIN people USING (patient_number)
WHERE year BETWEEN $first_year AND $last_year;

CREATE TEMPORARY VIEW donor_cohorts (cohort) AS VALUES ('living_donor'), ('deceased_donor');

CREATE TEMPORARY MACRO not_first_from(graft, donor) AS
    CASE WHEN graft > 1 THEN 'not their first transplant' ELSE 'the donor is ' || donor END;

CREATE TEMPORARY MACRO not_yet_entered() AS 'not yet in the registry, by their entry_date';

CREATE TEMPORARY MACRO not_incident() AS 'entered the registry too long after their first service to be incident';

CREATE TEMPORARY MACRO on_break() AS 'lost or recovered at the start, which censors';

-- Why a transplant is not among a donor cohort's first transplants.
CREATE TEMPORARY VIEW uncounted_grafts AS
SELECT
    cohort, patient_number, year, day, age,
    CASE
        WHEN NOT is_incident AND day < observed_from THEN 'transplanted before they entered the registry'
        ELSE not_first_from(graft, donor)
    END AS left_out_by
FROM every_graft, donor_cohorts;

CREATE TEMPORARY MACRO state(modality) AS CASE
    WHEN modality = 'transplant' THEN 'with a working graft'
    WHEN under_treatment(modality) THEN 'on ' || replace(modality, '_', ' ')
    ELSE modality
END;

CREATE TEMPORARY MACRO ended(died) AS CASE WHEN died THEN 'dead' ELSE 'no longer followed' END;
