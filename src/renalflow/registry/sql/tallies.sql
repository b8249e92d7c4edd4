-- How often each rule of the histories applied. One that has `advice` is also a warning, which counts in its `noun`.

CREATE TEMPORARY MACRO ended_as(wanted) AS (SELECT count(*) FROM ends WHERE outcome = wanted);

CREATE TEMPORARY MACRO born_by(unit) AS (SELECT count(*) FROM people WHERE birth_known_to = unit);

CREATE TEMPORARY VIEW signs_without_payers AS FROM own_signs SEMI JOIN secondary_spans USING (patient_number);

CREATE TEMPORARY TABLE history_changes AS
SELECT rule, noun, advice, coalesce(count, 0) AS count
FROM (
    VALUES
    (
        'duplicates with different dates of birth or death', 'case',
        'registry.sources says which source is trusted.',
        (SELECT count_if(dates_differ) FROM people)
    ),
    (
        'first service earlier than the patient''s row says', 'patient',
        'A treatment, a transplant or a dialysis claim (registry.dialysis_claims) comes before it.',
        (SELECT count_if(starts_earlier) FROM people)
    ),
    ('births known by year, taken as 1 July', 'patient', 'A birth_date or birth_month would be used instead.', born_by('year')),
    ('births known by month, taken as the 15th', 'patient', 'A full birth_date would be used instead.', born_by('month')),
    (
        'births known by age_at_start', 'patient',
        'With a whole age, the last birthday is taken to be half a year before the first service.',
        born_by('age')
    ),
    (
        'entries after the first service', 'patient',
        'Nobody is counted or at risk before their entry_date. If that is only the day of data entry, add it to inputs.patients.ignore.',
        (SELECT count_if(observed_from > first_service_date) FROM people)
    ),
    (
        'late entries, not counted as incident', 'patient',
        'registry.gap_days is the longest delay for an incident patient.',
        (SELECT count_if(NOT is_incident) FROM people)
    ),
    (
        'entries after the death or the end of follow-up, left out', 'patient',
        'Check their entry_date.',
        (SELECT count_if(excluded_by = 'entry_after_end') FROM judged)
    ),
    (
        'first rows that are a transfer in, with no entry_date', 'patient',
        'They are counted and at risk from their first service. Give entry_date if they came from outside the registry.',
        (
            SELECT count(*)
            FROM (SELECT patient_number, min(day) AS day FROM within_life(treatments) WHERE modality = 'transfer_in' GROUP BY ALL) AS arrival
            JOIN people USING (patient_number)
            ANTI JOIN treatment_rows AS earlier ON earlier.patient_number = arrival.patient_number AND earlier.day < arrival.day
            WHERE entry_date IS NULL
        )
    ),
    (
        'deaths after last_seen_date, not counted', 'death',
        'If that column is the last visit, set registry.deaths_after_last_seen to count.',
        (SELECT count_if(death_date > end_date AND death_date <= $followed_to) FROM people)
    ),
    (
        'deaths after last_seen_date, counted', 'death',
        'With registry.deaths_after_last_seen set to censor, follow-up would end before them.',
        (SELECT count_if(died AND death_date > last_seen_date) FROM people)
    ),
    (
        'dead by vital_status with no date of death, taken as alive', 'patient',
        'Survival is too high until they have a death_date.',
        (SELECT count_if(is_said_dead AND death_date IS NULL) FROM people)
    ),
    (
        'alive by vital_status with a date of death, taken as dead', 'patient',
        'Mend the dates, or recode the column under inputs.patients.values.vital_status.',
        (SELECT count_if(is_said_alive AND death_date IS NOT NULL) FROM people)
    ),
    (
        'deaths that only treatments gives', 'death',
        'With no death_date, the date is that of the row of death, or the end_date of the episode that ended in it.',
        (SELECT count_if(has_told_death) FROM people)
    ),
    (
        'deaths that treatments dates otherwise than patients', 'death',
        'The death_date of patients is used.',
        (SELECT count_if(death_date <> told_death_date) FROM people)
    ),
    (
        'an end_reason of death with no end_date or with rows after it, taken as alive', 'patient',
        'Survival is too high until they have a death_date.',
        (SELECT count_if(is_told_dead AND death_date IS NULL) FROM people)
    ),
    (
        'a modality in patients with no first_service_date, not used', 'row',
        'Give that date, or a table treatments.',
        (SELECT count(*) FROM patients WHERE NOT $has_treatments AND modality IS NOT NULL AND first_service_date IS NULL)
    ),
    (
        'a modality of transplant in patients, with a later first transplant', 'patient',
        'The column is read as the first modality, so they start on other_dialysis. If it is the latest, give a table treatments.',
        (
            SELECT count(DISTINCT patient_number)
            FROM patient_rows JOIN grafts USING (patient_number)
            WHERE NOT $has_treatments AND NOT on_dialysis(modality) AND graft = 1 AND grafts.transplant_date > first_service_date
        )
    ),
    (
        'a transplant_date in patients before the birth or after the death, not used', 'row',
        'Mend the dates.',
        (SELECT count(*) FROM transplants WHERE NOT $has_transplants) - (SELECT count(*) FROM transplant_reports WHERE NOT $has_transplants)
    ),
    (
        'a donor or failure_date in patients with no transplant before it, not used', 'row',
        'Give or mend the transplant_date.',
        (
            SELECT count(*) FROM patients WHERE NOT $has_transplants AND (donor <> 'unknown' OR failure_date IS NOT NULL)
        ) - (
            SELECT count(*) FROM patients AS own
            SEMI JOIN transplants AS made ON
                (made.patient_id, made.source_file, made.source_line) = (own.patient_id, own.source_file, own.source_line)
                AND made.failure_date IS NOT DISTINCT FROM own.failure_date
            WHERE NOT $has_transplants AND (own.donor <> 'unknown' OR own.failure_date IS NOT NULL)
        )
    ),
    (
        'repeated transplant reports', 'row',
        'Reports within registry.same_transplant_days are one transplant.',
        (SELECT count(*) FROM transplant_reports) - (SELECT count(*) FROM accepted_days)
    ),
    ('treatment rows merged into a transplant', 'row', NULL, (SELECT count(*) FROM given_treatments) - (SELECT count(*) FROM treatment_rows)),
    (
        'dialysis taken as a graft slow to start', 'row',
        'It lies between two reports of a transplant, within registry.same_transplant_days.',
        (SELECT count_if(on_dialysis(modality)) FROM given_treatments)::BIGINT - (SELECT count(*) FROM treatment_rows WHERE on_dialysis(modality))
    ),
    (
        'transplant rows with a donor during a working graft, taken as that graft', 'row',
        'For a new transplant, add a row of graft_failure on its day.',
        (
            SELECT count(*) FROM named_donors SEMI JOIN changes USING (patient_number, day)
            ANTI JOIN (SELECT patient_number, transplant_date AS day FROM grafts) USING (patient_number, day)
        )
    ),
    ('treatment rows before the first service', 'row', NULL, (
        SELECT count(*) FROM treatment_rows JOIN people USING (patient_number) WHERE day < first_service_date
    )),
    (
        'days with treatment rows that disagree', 'case',
        'Transplant is taken before hemodialysis, peritoneal, other dialysis, recovered and lost.',
        (
            SELECT count(*) FROM (
                SELECT 1 FROM treatment_rows WHERE precedence(modality) < precedence('transfer')
                GROUP BY patient_number, day HAVING min(modality) < max(modality)
            )
        )
    ),
    (
        'treatment rows with a facility and no modality, taken as transfers', 'row',
        'The modality before them goes on.',
        (SELECT count(*) FROM within_life(treatments) WHERE modality IS NULL)
    ),
    (
        'an end_reason with no end_date, not used', 'row',
        'Their treatment goes on until the next row. Give the end_date.',
        (SELECT count(*) FROM treatment_rows WHERE end_reason <> 'death' AND ends_on IS NULL AND is_treatment(modality))
    ),
    (
        'short gaps after an end_date, taken as treatment', 'case',
        'registry.gap_days is the longest such gap before the next row, the death or the end of follow-up.',
        (SELECT count(*) FROM ends WHERE outcome = 'bridged' AND gap > 0)
    ),
    (
        'dialysis that ends with nothing after it, taken as loss to follow-up', 'case',
        'No row follows within registry.gap_days.',
        (
            SELECT count(*) FROM ends
            ANTI JOIN temporary_runs AS runs ON runs.patient_number = ends.patient_number AND runs.last_day = stop
            WHERE outcome = 'silent_end'
        )
    ),
    (
        'transfers out taken as loss to follow-up', 'case',
        'No row follows within registry.gap_days.',
        (SELECT count(*) FROM losses_by_transfer)
    ),
    (
        'transplant episodes that just end, taken as graft failure', 'case',
        'Dialysis follows, or nothing does within registry.gap_days. An end_reason would say otherwise.',
        ended_as('silent_failure')
    ),
    (
        'transplants that only an end_reason gives', 'case',
        'They are dated the day after the end_date.',
        ended_as('transplant')
    ),
    (
        'episodes that a later one overlaps', 'case',
        'The later one holds, and the end_date of the earlier is passed over.',
        (SELECT count(*) FROM ends WHERE outcome = 'overtaken' AND running.day < stop - 1)
    ),
    (
        'returns to an earlier episode that had not ended', 'case',
        'Give that episode an earlier end_date, if it did not go on.',
        ended_as('resumed') + ended_as('resumed_open')
    ),
    (
        'dialysis within a transplant''s episode, not taken as graft failure', 'row',
        'Give the transplant an earlier end_date, if its graft failed.',
        (SELECT count(*) FROM within_grafts)
    ),
    (
        'short dialysis with a graft, not taken as its failure', 'case',
        'It lasts up to registry.temporary_dialysis_days.',
        (SELECT count(*) FROM temporary_runs)
    ),
    (
        'new grafts that only treatments gives, after under 60 days of dialysis', 'case',
        'If the old graft worked again, set registry.temporary_dialysis_days.',
        (
            SELECT count(*)
            FROM (SELECT patient_number, transplant_date AS day, lag(failure_date) OVER (PARTITION BY patient_number ORDER BY graft) AS failed_on FROM grafts)
            ANTI JOIN accepted_transplants USING (patient_number, day)
            WHERE day - failed_on BETWEEN 1 AND 59
        )
    ),
    (
        'short spells absorbed', 'case',
        'They are under registry.settled_days, between two longer spells of one other dialysis.',
        (SELECT count_if(is_absorbed) FROM absorbed)
    ),
    (
        'losses to follow-up inferred', 'case',
        'There is no dialysis claim for registry.lost_after_days, outside the time under registry.secondary_payers.',
        (SELECT count(*) FROM silences)
    ),
    (
        'silence under a secondary payer, not taken as loss to follow-up', 'patient',
        'registry.secondary_payers says whose claims the files lack.',
        (
            SELECT count(DISTINCT patient_number)
            FROM silences_between(signs_without_payers) ANTI JOIN silences USING (patient_number, lost_on)
        )
    ),
    ('admissions merged into another stay', 'row', NULL, (
        SELECT count(*) FROM within_life(admissions) JOIN people USING (patient_number) WHERE day <= people.end_date
    ) - (SELECT count(*) FROM stays)),
    (
        'admissions with no discharge date, taken as one day', 'case',
        'Days in hospital are too few until they have one.',
        (SELECT count_if(discharge_date IS NULL) FROM admissions)
    )
) AS tallies (rule, noun, advice, count);
