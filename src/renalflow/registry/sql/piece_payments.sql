-- The payments in each piece of a period. `placed_pieces` has the pieces, each with the list of all its `strata`.

-- Pieces that count in the same cells are one class. Numbers stand in for labels wherever there is a row a patient.
CREATE TEMPORARY VIEW described_pieces AS
SELECT *, patient_number IN (SELECT patient_number FROM transplant_periods) AS is_recipient FROM placed_pieces;

CREATE TEMPORARY TABLE classes AS
SELECT *, (row_number() OVER ())::INTEGER AS class
FROM (SELECT DISTINCT modality, donor, phase, is_recipient, strata FROM described_pieces);

CREATE TEMPORARY TABLE claim_kinds AS
SELECT *, (row_number() OVER ())::INTEGER AS kind FROM (SELECT DISTINCT type, specialty FROM claims);

CREATE TEMPORARY TABLE classed_pieces AS
SELECT (row_number() OVER ())::INTEGER AS piece, class, patient_number, year, piece_from, piece_to, days
FROM described_pieces AS given JOIN classes ON
    given.modality = classes.modality
    AND given.donor IS NOT DISTINCT FROM classes.donor
    AND given.phase IS NOT DISTINCT FROM classes.phase
    AND given.is_recipient = classes.is_recipient
    AND given.strata = classes.strata;

-- The one pass over the claims. A patient's pieces do not overlap, so a claim is in one or none. Money is summed as
-- decimals, so that the order of the rows cannot change it.
CREATE TEMPORARY TABLE claim_sums AS
WITH given AS (
    SELECT patient_number, day, year(day)::INTEGER AS year, kind, amount::DECIMAL(18, 4) AS amount
    FROM claims JOIN aliases USING (patient_id) JOIN claim_kinds USING (type, specialty)
    WHERE day BETWEEN $payments_from AND $payments_to
)
SELECT piece, given.year, kind, count(*) AS claims, sum(amount) AS amount
FROM given LEFT JOIN classed_pieces AS own ON
    own.patient_number = given.patient_number AND own.year = given.year AND day >= piece_from AND day <= piece_to
GROUP BY ALL;

-- An amount times a price factor, rounded to whole ten-thousandths. DuckDB is slow to round wide decimals, so a
-- product that fits is worked out in 64-bit integers, from the factor's first six decimals and its next six.
CREATE TEMPORARY MACRO times_factor(paid, trillionths) AS
    (paid * (trillionths // 1000000) + paid * (trillionths % 1000000) // 1000000 + sign(paid) * 500000) // 1000000;

CREATE TEMPORARY TABLE piece_payments AS
SELECT piece, kind, CASE
    WHEN abs(amount) < 10000000 AND factor < 90
        THEN times_factor((10000 * amount::DECIMAL(13, 4))::BIGINT, trillionths)
    ELSE (10000 * (amount * factor)::DECIMAL(24, 4))::HUGEINT
END AS paid
FROM claim_sums
JOIN (SELECT *, (factor * 1000000000000::HUGEINT)::BIGINT AS trillionths FROM price_factors) USING (year)
WHERE piece IS NOT NULL;

CREATE TEMPORARY TABLE piece_totals AS
SELECT class, patient_number, days, coalesce(paid, 0) AS paid
FROM classed_pieces LEFT JOIN (SELECT piece, sum(paid) AS paid FROM piece_payments GROUP BY piece) USING (piece);

CREATE TEMPORARY TABLE class_payments AS
SELECT class, kind, sum(paid)::DECIMAL(38, 0) * 0.0001 AS amount
FROM piece_payments JOIN classed_pieces USING (piece)
GROUP BY class, kind;

CREATE TEMPORARY VIEW payment_totals AS
SELECT year, type, sum(claims) AS claims, sum(amount) AS amount
FROM (SELECT year, kind, sum(claims) AS claims, sum(amount) AS amount FROM claim_sums GROUP BY ALL)
JOIN claim_kinds USING (kind)
GROUP BY GROUPING SETS ((year), (year, type));
