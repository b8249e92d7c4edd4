-- Those followed in a year who make none of its moves.

CREATE TEMPORARY VIEW move_candidates AS
SELECT
    patient_number,
    year,
    age_band(birth_date, first_service_date) AS from_age,
    'none' AS origin,
    0 AS years_on_dialysis,
    destination,
    'under treatment neither at this year''s end nor a year before' AS left_out_by
FROM followed_years, (VALUES ('dialysis'), ('graft')) AS destinations (destination)
WHERE year_end(year) <= $followed_to;
