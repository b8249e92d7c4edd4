-- The payments in each piece of a period.

-- Money is summed as decimals, so that the order of the rows cannot change it.
CREATE TEMPORARY TABLE piece_payments AS
SELECT
    pieces.patient_number, piece_from, type, specialty,
    (sum(amount::DECIMAL(18, 4)) * any_value(factor))::DECIMAL(24, 4) AS amount
FROM patient_claims
JOIN pieces USING (patient_number, year)
JOIN price_factors USING (year)
WHERE patient_claims.day BETWEEN piece_from AND piece_to
GROUP BY pieces.patient_number, piece_from, type, specialty;
