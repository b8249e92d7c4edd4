-- Candidates for each year's cohorts. The reason is NULL for one who is in the cohort at the start.

CREATE TEMPORARY MACRO dropped_death(ends_in_death, events, cause) AS
    CASE WHEN ends_in_death AND events = 0 THEN 'a death from ' || cause || ' ends the time but is not counted' END;

CREATE TEMPORARY MACRO excluded_death(cause) AS 'death from ' || cause || ', which removes all their time';

CREATE TEMPORARY VIEW year_starts AS
SELECT
    *,
    entry_on(first_service_date) AS entry_day,
    least(greatest(year_start(year), entry_day, observed_from), year_end(year), end_date) AS day,
    day AS first_day
FROM followed_years;

CREATE TEMPORARY VIEW year_candidates AS
SELECT
    cohorts.cohort, starts.patient_number, year, day, spells.modality, death_cause,
    age_on(birth_date, year_start(year)) AS age,
    died AND year = year(end_date) AS dies,
    break_from,
    CASE
        WHEN died_of(death_date, death_cause, $excluded_causes) THEN excluded_death(death_cause)
        WHEN observed_from > day THEN not_yet_entered()
        WHEN entry_day > end_date THEN ended(died) || ' before the entry day, day ' || $entry_day
        WHEN entry_day > day THEN 'not yet at the entry day, day ' || $entry_day
        WHEN cohort_terms.cohort IS NULL THEN state(spells.modality) || ' at the start'
        WHEN break_from = day THEN on_break()
        WHEN must_be_settled AND NOT settled(start_date, day)
            THEN 'under ' || $settled_days || ' days on the modality at the start'
    END AS left_out_by
FROM with_next_break(year_starts) AS starts
JOIN spells ON
    spells.patient_number = starts.patient_number
    AND greatest(day - 1, least(observed_from, day)) BETWEEN start_date AND last_date
CROSS JOIN (SELECT DISTINCT cohort FROM cohort_terms) AS cohorts
LEFT JOIN cohort_terms ON cohort_terms.cohort = cohorts.cohort AND cohort_terms.modality = spells.modality;

CREATE TEMPORARY VIEW exposure_candidates AS
SELECT * REPLACE (coalesce(left_out_by, 'transplanted on the start day') AS left_out_by) FROM year_candidates;

CREATE TEMPORARY VIEW death_candidates AS
SELECT * REPLACE (coalesce(
    left_out_by,
    CASE WHEN break_from IS NOT NULL THEN 'died after loss or recovery, which censors' END,
    dropped_death(among(death_cause, $censored_causes), 0, death_cause),
    'died after a transplant, which ended their time in the cohort'
) AS left_out_by)
FROM year_candidates
WHERE dies;
