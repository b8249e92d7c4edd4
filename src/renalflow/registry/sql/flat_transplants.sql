-- With no table of transplants, the patients' own rows give them.

-- A first modality of transplant is one on the first service date. A graft cannot fail before it is given.
CREATE OR REPLACE TEMPORARY VIEW transplants AS
SELECT * FROM (
    SELECT
        patient_id,
        coalesce(
            transplant_date,
            CASE WHEN NOT $has_treatments AND NOT on_dialysis(modality) THEN first_service_date END
        ) AS day,
        coalesce(
            nullif(patients.donor, 'unknown'),
            CASE WHEN NOT $has_treatments THEN CASE modality WHEN 'living_donor' THEN 'living' WHEN 'deceased_donor' THEN 'deceased' END END,
            'unknown'
        ) AS donor,
        CASE WHEN patients.failure_date >= day THEN patients.failure_date END AS failure_date,
        source,
        source_file,
        source_line
    FROM patients
)
WHERE day IS NOT NULL;
