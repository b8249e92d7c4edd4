-- One row for each patient, from all the rows under their identifiers.

-- Sources in order of trust: those that the study ranks, then the others by name.
CREATE TEMPORARY TABLE sources AS
SELECT
    source,
    row_number() OVER (ORDER BY list_position($sources, lower(source)) NULLS LAST, source) AS source_rank
FROM (SELECT source FROM patients UNION SELECT source FROM transplants);

CREATE TEMPORARY TABLE patient_rows AS
FROM patients JOIN aliases USING (patient_id) JOIN sources USING (source);

-- Of several labels the most specific wins, then the most trusted source's.
CREATE TEMPORARY MACRO most_specific(label, source_rank) AS
    arg_min(label, (label = 'unknown', among(label, $vague), source_rank, label));

-- Duplicates merged. A row without a last_seen_date says that the patient is still followed.
CREATE TEMPORARY TABLE merged AS
SELECT
    patient_number,
    min(patient_id) AS patient_id,
    arg_min(birth_date, (source_rank, birth_date)) AS birth_date,
    min(first_service_date) AS first_service_date,
    min(entry_date) AS entry_date,
    arg_min(death_date, (source_rank, death_date)) FILTER (death_date IS NOT NULL) AS death_date,
    most_specific(death_cause, source_rank) AS death_cause,
    CASE WHEN count(last_seen_date) = count(*) THEN max(last_seen_date) END AS last_seen_date,
    count(*) AS records,
    min(birth_date) < max(birth_date) OR coalesce(min(death_date) < max(death_date), false) AS dates_differ
FROM patient_rows
GROUP BY patient_number;

CREATE TEMPORARY TABLE lives AS
SELECT aliases.patient_id, patient_number, birth_date, coalesce(death_date, 'infinity') AS last_day
FROM aliases JOIN merged USING (patient_number);

-- The rows of another table that belong to a known patient and fall within that patient's life.
CREATE TEMPORARY MACRO within_life(rows) AS TABLE
SELECT given.*, patient_number
FROM query_table(rows) AS given JOIN lives USING (patient_id)
WHERE given.day >= lives.birth_date AND given.day <= lives.last_day;
