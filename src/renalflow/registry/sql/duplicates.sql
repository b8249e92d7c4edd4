-- One row for each patient, from all the rows under their identifiers.

-- Sources in order of trust: those that the study ranks, then the others by name.
CREATE TEMPORARY TABLE sources AS
SELECT
    source,
    row_number() OVER (ORDER BY list_position($sources, lower(source)) NULLS LAST, source) AS source_rank
FROM (SELECT source FROM patients UNION SELECT source FROM transplants);

CREATE TEMPORARY VIEW patient_rows AS
FROM patients JOIN aliases USING (patient_id) JOIN sources USING (source);

-- Of several labels the most specific wins, then the most trusted source's.
CREATE TEMPORARY MACRO most_specific(label, source_rank) AS
    arg_min(label, (label = 'unknown', among(label, $vague), source_rank, label));

-- Of several births the best known wins, then the most trusted source's.
CREATE TEMPORARY MACRO vagueness(known_to) AS coalesce(list_position(['month', 'year', 'age', 'copy'], known_to), 0);

-- Duplicates merged. A row without a last_seen_date says that the patient is still followed.
CREATE TEMPORARY TABLE own_facts AS
SELECT
    patient_number,
    min(patient_id) AS patient_id,
    arg_min(
        {earliest: birth_date, known_to: birth_date_known_to, age: age_at_start, aged_on: first_service_date},
        (vagueness(birth_date_known_to), source_rank, birth_date, age_at_start)
    ) AS birth,
    min(first_service_date) AS first_service_date,
    min(entry_date) AS entry_date,
    min(reported_date) AS reported_date,
    arg_min(death_date, (source_rank, death_date)) FILTER (death_date IS NOT NULL) AS death_date,
    most_specific(death_cause, source_rank) AS death_cause,
    CASE WHEN count(last_seen_date) = count(*) THEN max(last_seen_date) END AS last_seen_date,
    count(*) AS records,
    bool_or(vital_status = 'dead') AS is_said_dead,
    min(vital_status) = 'alive' AND max(vital_status) = 'alive' AS is_said_alive,
    min(birth_date) FILTER (birth_date_known_to IS NULL) < max(birth_date) FILTER (birth_date_known_to IS NULL)
    OR min(year(birth_date)) FILTER (vagueness(birth_date_known_to) < 3)
    < max(year(birth_date)) FILTER (vagueness(birth_date_known_to) < 3)
    OR min(death_date) < max(death_date) AS dates_differ
FROM patient_rows
GROUP BY patient_number;

-- Treatments tell of a death by a row of its own, or by an episode that ends in it with no row after.
CREATE TEMPORARY TABLE told_deaths AS
WITH told AS (
    SELECT patient_number, min(day) FILTER (modality = 'death') AS by_row, max(end_date) FILTER (end_reason = 'death') AS by_end
    FROM treatments JOIN aliases USING (patient_id)
    WHERE modality = 'death' OR end_reason = 'death'
    GROUP BY patient_number
)
SELECT patient_number, coalesce(by_row, CASE WHEN by_end >= max(day) THEN by_end END) AS told_death_date, true AS is_told_dead
FROM treatments JOIN aliases USING (patient_id) JOIN told USING (patient_number)
GROUP BY patient_number, by_row, by_end;

CREATE TEMPORARY TABLE merged AS
SELECT
    * REPLACE (coalesce(death_date, told_death_date) AS death_date),
    death_date IS NULL AND told_death_date IS NOT NULL AS has_told_death
FROM own_facts LEFT JOIN told_deaths USING (patient_number);

CREATE TEMPORARY TABLE lives AS
SELECT aliases.patient_id, patient_number, birth.earliest AS birth_date, coalesce(death_date, 'infinity') AS last_day
FROM aliases JOIN merged USING (patient_number);

-- The rows of another table that belong to a known patient and fall within that patient's life.
CREATE TEMPORARY MACRO within_life(rows) AS TABLE
SELECT given.*, patient_number
FROM query_table(rows) AS given JOIN lives USING (patient_id)
WHERE given.day >= lives.birth_date AND given.day <= lives.last_day;
