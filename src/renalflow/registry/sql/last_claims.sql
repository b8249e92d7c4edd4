-- Each patient's last claim while alive, up to the last day that payments can cover.

CREATE TEMPORARY TABLE last_claims AS
SELECT patient_number, max(CASE WHEN day BETWEEN birth_date AND last_day THEN day END) AS last_claim_date
FROM claims JOIN lives USING (patient_id)
WHERE day <= $payments_to
GROUP BY patient_number
HAVING last_claim_date IS NOT NULL;
