-- Each patient's last claim while alive, up to the last day that payments can cover.

CREATE TEMPORARY TABLE last_claims AS
SELECT patient_number, max(day) AS last_claim_date
FROM within_life(claims)
WHERE day <= $payments_to
GROUP BY patient_number;
