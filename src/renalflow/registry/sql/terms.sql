-- Terms that every other file may use. A $$name in any of them is a setting, or a list of the study's strata.

CREATE OR REPLACE TEMPORARY MACRO on_dialysis(modality) AS
    modality IN ('hemodialysis', 'peritoneal', 'other_dialysis');

CREATE OR REPLACE TEMPORARY MACRO is_treatment(modality) AS
    on_dialysis(modality) OR modality = 'transplant';

CREATE OR REPLACE TEMPORARY MACRO under_treatment(modality) AS
    modality NOT IN ('recovered', 'lost');

-- Completed years. A 29 February birthday falls on 1 March in other years.
CREATE OR REPLACE TEMPORARY MACRO age_on(birth_date, day) AS
    greatest(
        year(day) - year(birth_date)
        - (100 * month(day) + day(day) < 100 * month(birth_date) + day(birth_date))::INTEGER,
        0
    )::INTEGER;

CREATE OR REPLACE TEMPORARY MACRO year_start(year) AS make_date(year::INTEGER, 1, 1);

CREATE OR REPLACE TEMPORARY MACRO year_end(year) AS make_date(year::INTEGER, 12, 31);

-- Both the first day and the last count.
CREATE OR REPLACE TEMPORARY MACRO days_between(first, last) AS greatest(last - first + 1, 0);

CREATE OR REPLACE TEMPORARY MACRO among(label, labels) AS list_contains(labels, lower(label));

CREATE OR REPLACE TEMPORARY MACRO died_of(death_date, cause, causes) AS
    CASE WHEN death_date IS NULL THEN false ELSE among(cause, causes) END;

CREATE OR REPLACE TEMPORARY MACRO years_between(first, last) AS generate_series(first::BIGINT, last::BIGINT);

-- A join to these by range streams, where an ASOF join would sort both sides.
CREATE OR REPLACE TEMPORARY MACRO until_next(rows) AS TABLE
SELECT *, lead(start_date, 1, 'infinity'::DATE) OVER (PARTITION BY patient_number ORDER BY start_date) AS next_date
FROM query_table(rows);

-- The finer kind of a modality on a day: that of the patient's latest row of that modality, those that have ended
-- coming last. Of one day's rows, a finer one holds. It can change only when a row starts or has ended, so there is a
-- span from each such day to the next. It needs the table `therapies`, which it is given by name.
CREATE OR REPLACE TEMPORARY MACRO therapy_spans(rows) AS TABLE
WITH turns AS (
    SELECT DISTINCT patient_number, modality, unnest([start_date, last_date + 1]) AS day FROM query_table(rows)
)
SELECT
    patient_number AS whose,
    modality AS kind_of,
    day AS kind_from,
    lead(day, 1, 'infinity'::DATE) OVER (PARTITION BY patient_number, modality ORDER BY day) AS next_kind_from,
    arg_max(therapy, (last_date >= day, start_date, therapy <> modality, therapy)) AS finer_kind
FROM turns JOIN query_table(rows) USING (patient_number, modality)
WHERE start_date <= day
GROUP BY patient_number, modality, day;
