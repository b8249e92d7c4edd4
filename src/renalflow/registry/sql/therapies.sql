-- The rows of dialysis of those patients who have any row of a finer kind. `therapy_spans`, in terms.sql, reads them.

CREATE TEMPORARY TABLE therapies AS
WITH given AS (
    SELECT
        patient_number,
        day AS start_date,
        modality,
        ends_on,
        CASE WHEN list_contains($therapies, modality || ' ' || therapy) THEN therapy ELSE modality END AS kind
    FROM treatment_rows SEMI JOIN people USING (patient_number)
    WHERE on_dialysis(modality)
)
SELECT patient_number, start_date, modality, kind AS therapy, max(coalesce(ends_on, $followed_to)) AS last_date
FROM given
WHERE patient_number IN (SELECT patient_number FROM given WHERE kind <> modality)
GROUP BY ALL;
