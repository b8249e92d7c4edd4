# Columns that would change a result if they were used. A header that no setting uses draws a warning if it has one of
# an entry's `names`, or a usual name (usual_names.yaml) of its `column` or of the column that it is `like`.
#   tables    where the entry holds; by default everywhere. The first entry that fits a header serves
#   column    ours that would use it. A file that has this column draws no warning
#   advice    what to do, where no column of the table would use it
#   unless    tables that make it needless
- {tables: [patients], looks_like: a date of death, column: death_date}
- {tables: [patients], looks_like: a vital status, column: vital_status}
- {tables: [patients], looks_like: the date of entry to the registry, column: entry_date}
- tables: [patients]
  looks_like: the end of follow-up
  column: last_seen_date
  names: [enddate, dateend, stopdate, "*transferout*", "transferdate", "dateoftransfer", "*recovery*date*", "date*recover*"]
- tables: [patients]
  looks_like: a loss, a transfer or a recovery
  names: ["lostdate", "datelost*", "lossdate", "dateofloss*", "*ltfu*", "lost", "losttofollow*", "*transferout*",
    "transferredout*", "*recovery*date*", "date*recover*", "emigrat*", endreason, exitreason, "reasonfor*end*"]
  advice: Give such a date as last_seen_date under `columns`, or as a row of treatments
- {tables: [patients], looks_like: the start of treatment, column: first_service_date, unless: [treatments]}
- {tables: [patients], looks_like: a modality, column: modality, unless: [treatments]}
- {tables: [patients], looks_like: a transplant, column: transplant_date, unless: [transplants]}
- {tables: [patients], looks_like: a graft failure, column: failure_date, unless: [transplants]}
- tables: [patients]
  looks_like: a later treatment
  names: ["tx[2-9]*", "transplant[2-9]*", "transplantdate[2-9]", "txdate[2-9]", "secondtransplant*", "modality[2-9]*",
    currentmodality, lastmodality, "modalitychange*", "switchdate"]
  advice: Give each change a row of inputs.treatments, or each graft one of inputs.transplants
  unless: [treatments, transplants]

- {tables: [treatments], looks_like: the end of a treatment, column: end_date}
- {tables: [treatments], looks_like: the reason why a treatment ended, column: end_reason}
- {tables: [treatments], looks_like: a kind of donor, column: donor, unless: [transplants]}
- tables: [treatments]
  looks_like: a date of transplant or graft failure
  like: [transplant_date, failure_date]
  advice: Name this file under inputs.transplants too
  unless: [transplants]

- {tables: [transplants], looks_like: a date of graft failure, column: failure_date, like: [end_date]}
- {tables: [transplants], looks_like: a kind of donor, column: donor}
- tables: [transplants]
  looks_like: the state of a graft
  names: [status, graftstatus, graftoutcome, outcome, failed, graftfailed]
  column: failure_date
  advice: A failure is known only by its date, which is failure_date under `columns`
- {tables: [waiting_list], looks_like: a date of removal, column: removed_date, like: [end_date]}
- {tables: [waiting_list], looks_like: the reason for a removal, column: removal_reason, like: [end_reason]}
- tables: [waiting_list]
  looks_like: a status
  names: [status, "list*status", active, inactive, "suspen*"]
  advice: Suspended patients count as waiting. To count only some of the rows, choose them with `where`
- tables: [treatments, transplants, admissions]
  looks_like: a date of death
  names: [dod, "dateofdeath", "deathdate", deathdt, datedied]
  advice: Deaths are read from the column death_date of inputs.patients, so see that it has them

- tables: [survival_times]
  looks_like: a late entry
  column: entry
  names: [start, entrydate, dateofentry]
- tables: [survival_times]
  looks_like: a competing event
  column: outcome
  names: [status, vitalstatus, transplanted, transplant]
- tables: [survival_times]
  looks_like: the time of a competing event
  column: outcome_time
- tables: [survival_times]
  looks_like: a modality
  column: cohort
  names: [modality, "*modality"]

- tables: [claims, admissions, payers, counts, population, exposure, cohorts]
  looks_like: a status
  names: [status, claimstatus, paymentstatus, recordstatus, denied, cancelled, canceled, void, voided, deleted]
  advice: If only some of these rows count, choose them with `where`
- tables: [survival_times]
  looks_like: the number of patients that a row stands for
  column: frequency_weight
  names: [n, count, counts, freq, frequency, npatients, patients, numberofpatients, cases, weight, weights, wt, wgt, "caseweight*",
    "freq*weight*", fweight]
  advice: Each row counts once. If it is that, and no body weight or sampling weight, name it as frequency_weight under `columns`
- tables: [survival_times]
  looks_like: a sampling or inverse-probability weight
  names: ["sampl*weight*", "survey*weight*", "design*weight*", "prob*weight*", "inverse*weight*", "stabili?edweight*", pweight, pw, sw,
    ipw, iptw, ipcw, "ip*weight*", "psweight*"]
  advice: The results are unweighted. Such weights cannot be used, since their errors are not those of counts of patients
- tables: [patients, treatments, transplants, admissions, trade_offs, samples]
  looks_like: the number of patients that a row stands for
  names: [n, count, counts, freq, frequency, npatients, patients, numberofpatients, cases, weight, weights, wt]
  advice: Each row counts once, and no setting weights it. Write a row for each
- {tables: [samples], looks_like: the number of a set of samples, column: draw, names: [iter, replicate, rep, sample, "boot*"]}
- tables: [unit_costs]
  looks_like: a quantity
  column: share
  names: [quantity, qty, count, frequency, weight, proportion]
  advice: Multiply the amounts by it, or give a proportion of the patients as share under `columns`
- looks_like: a weight
  names: [weight, weights, wgt, "sampl*weight*", "survey*weight*", "caseweight*", "freq*weight*", "[fp]weight", ipw, iptw]
  advice: Each row counts as it stands, and no setting weights it. Apply the weights in the file
