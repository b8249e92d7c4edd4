-- With no table of treatments, each patient's own row gives the modality and facility from the first service date.

-- A transplant that has a date of its own is counted from that date alone.
CREATE OR REPLACE TEMPORARY VIEW treatments AS
SELECT
    patient_id,
    first_service_date AS day,
    CASE
        WHEN on_dialysis(patients.modality) OR patient_id NOT IN (SELECT patient_id FROM transplants)
            THEN coalesce(patients.modality, 'transfer')
        ELSE 'transfer'
    END AS modality,
    therapy,
    facility,
    NULL::DATE AS end_date,
    NULL::VARCHAR AS end_reason,
    NULL::VARCHAR AS donor,
    source_file,
    source_line
FROM patients LEFT JOIN flat_therapies USING (source_file, source_line, patient_id)
WHERE first_service_date IS NOT NULL AND (patients.modality IS NOT NULL OR facility <> 'unknown');
