-- One number for each patient, whichever of their identifiers a row carries.

CREATE TEMPORARY TABLE links AS
SELECT patient_id, same_as FROM identifiers
UNION
SELECT same_as, patient_id FROM identifiers;

-- Identifiers joined by any chain of links are one patient, known by the first of them.
CREATE TEMPORARY TABLE linked AS
WITH RECURSIVE reached (patient_id, known_as) AS (
    SELECT patient_id, patient_id FROM links
    UNION
    SELECT links.same_as, reached.known_as
    FROM reached JOIN links USING (patient_id)
    WHERE links.same_as > reached.known_as
)
SELECT patient_id, min(known_as) AS known_as FROM reached GROUP BY ALL;

-- The numbers follow the identifiers, so the order of the rows cannot change them.
CREATE TEMPORARY TABLE aliases AS
WITH listed AS (
    SELECT DISTINCT patient_id, coalesce(known_as, patient_id) AS known_as
    FROM patients LEFT JOIN linked USING (patient_id)
),
every_alias AS (
    FROM listed
    UNION
    SELECT patient_id, known_as FROM linked SEMI JOIN listed USING (known_as)
)
SELECT patient_id, (dense_rank() OVER (ORDER BY known_as))::INTEGER AS patient_number FROM every_alias;
