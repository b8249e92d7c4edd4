-- How many patients each convention kept out of the caseload's entrants.

SELECT 'moved_in' AS convention, count(*) AS n
FROM patient_moves SEMI JOIN (FROM people WHERE NOT is_incident) USING (patient_number)
WHERE origin = 'moved_in'
