-- How many patients each convention kept out of the counts.

SELECT 'late_entry' AS convention, count(*) AS n
FROM people
WHERE NOT is_incident AND year(first_service_date) BETWEEN $first_year AND $last_year
