-- How many patients each convention kept out of the counts.

SELECT 'late_entry' AS convention, count(*) AS n
FROM people
WHERE NOT is_incident AND year(first_service_date) BETWEEN $first_year AND $last_year
UNION ALL
SELECT 'grafts_without_listing', count(*)
FROM seen_grafts ANTI JOIN listings ON listings.patient_number = seen_grafts.patient_number AND outcome = 'transplant'
    AND transplant_date BETWEEN last_date AND last_date + 30
WHERE donor = 'deceased' AND year(transplant_date) BETWEEN $first_year AND $last_year AND EXISTS (FROM everybody_listings)
