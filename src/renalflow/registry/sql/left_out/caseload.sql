-- Those followed in a year who make none of its moves.

CREATE TEMPORARY VIEW move_candidates AS
SELECT
    patient_number,
    year,
    age_band(birth_date, first_service_date) AS from_age,
    'none' AS origin,
    0 AS years_on_dialysis,
    destination,
    CASE
        WHEN observed_from > year_end(year) THEN not_yet_entered()
        ELSE 'under treatment neither at this year''s end nor, in the registry, a year before'
    END AS left_out_by
FROM followed_years, (VALUES ('dialysis'), ('graft')) AS destinations (destination)
WHERE year_end(year) <= $followed_to;
