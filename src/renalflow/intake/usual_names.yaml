# The names that files usually give our columns, the likeliest first. Case, spaces and punctuation do not count, and *
# stands for anything. They are only ever proposed, by `init --from` and in messages: no file is read by them.
columns:
  patient_id: [id, pid, patid, ptid, patient, patientno, patientnumber, personid, subjectid, subject, "*patientid", usrdsid, registryid,
    mrn, studyid, studyno, studynumber, recordid, pseudoid, pseudonym, "hospitaln[ou]*", "nhsn[ou]*", rrno, patnr, patientnr, ptno, idno]
  birth_date: [dob, dateofbirth, born, birth, birthday, birthdt, bdate, datebirth, geburtsdatum, geboortedatum, "date*naissance", "fecha*nacimiento"]
  birth_year: [yob, yearofbirth, yearborn, birthyr, byear, yearbirth, geburtsjahr, geboortejaar, "ann?e*naissance"]
  birth_month: [mob, monthofbirth, monthborn, bmonth, geburtsmonat]
  age_at_start: ["age*start*", "ageat*rrt*", "ageat*krt*", "ageat*dialysis*", "age*onset", "age*initiation", "ageates[rk]d", startage, onsetage,
    incage, incidentage, age, ageyears, alter, edad]
  first_service_date: [firstservice, firstse, esrddate, eskddate, "*rrtstart*", "*krtstart*", "firstrrt*", "firstdialysis*", "dialysisstart*", onsetdate,
    "*first[rk]rt*", "*1st[rk]rt*", "date*firstdialysis", "date*firsttreatment", "firsttreatment*", "*startof[rk]rt", "*start[rk]rt*",
    "*startofdialysis", "*start*dialysis*", "[rk]rtdate", "dateofes[rk][df]", "dialysisinitiation*", dialysisdate, dialysebeginn,
    "treatmentstart*", startdate, datestarted, dateofstart, datestart, startdt, started, start]
  entry_date: [dateofentry, entry, entered, dateentered, entrydt, "registryentry*", "*entrytoregistry", "enteredregistry", "registrationdate",
    "date*registration", dateregistered, registered, "enrol*date", "date*enrol*", enrolled, "*transferin", "transferindate", "*transferredin*", "*movedin*"]
  death_date: [dod, dateofdeath, died, deathdt, death, datedied, datedeath, dieddate, diedon, deceaseddate, sterbedatum, todesdatum,
    "date*d?c?s", "fecha*muerte", "fecha*defunci?n"]
  vital_status: [patientstatus, lifestatus, survivalstatus, "*vitalstatus*", alive, dead, deceased, died, death, isdead, "deadoralive",
    "alivedead", "deadalive", "statusat*", currentstatus, status, outcome]
  death_cause: [causeofdeath, cod, "causedeath*"]
  last_seen_date: [lastseen, "lastfollowup*", "lastcontact*", censordate, "*lastseen*", "*lastvisit*", "*lastclinic*", "*lastfollowup*", "*lastcontact*",
    "lastfu*", "*lastreview*", "*lastknownalive*", "*lastalive*", "endoffollowup*", "followupend*", followupdate, censoringdate, exitdate,
    statusdate, outcomedate]
  sex: [gender, sexe, sexo, geschlecht]
  race: [ethnicity, ethnicgroup]
  primary_disease: [prd, "primaryrenal*", primarydiagnosis, diagnosis, disease, "primarykidney*", "prdcode", renaldiagnosis,
    "causeofes[rk][df]", "causeof*failure", aetiology, etiology]
  same_as: [alias, otherid, oldid, linkedid]
  start_date: [start, begdate, begindate, startdt, datefrom, fromdate, from, "treatmentstart*", treatmentdate, "modalitystart*", "episodestart*",
    datestarted, datestart, started, fromtime, eventdate, dateofevent, changedate, dateofchange, modalitydate, timelinedate, date]
  end_date: [end, enddt, stopdate, dateto, todate, to, stop, dateend, dateended, ended, datestopped, stopped, totime, until, finishdate,
    "treatmentend", "treatmentenddate", "modalityend", "modalityenddate", "episodeend", "episodeenddate", "*stopdate", "*enddate"]
  end_reason: ["reason*end*", "reason*stop*", "reason*change", "reason*leaving", "*endreason*", stopreason, exitreason, "dischargereason*",
    endcause, endstatus, reason, outcome]
  modality: [treatment, therapy, "firstmodality", "initialmodality", "*modality", treatmenttype, rrttype, rx, krttype, dialysistype, "typeofdialysis",
    "modalityat*", modalitycode, treatmentcode, "firsttreatment", "initialtreatment", "first[rk]rt", "first[rk]rttype", rrt, krt]
  facility: [centre, center, clinic, unit, provider, hospital, "facility*", renalunit, "renalcent??", "treatmentcent??", dialysisunit, "dialysiscent??",
    "cent??code", site]
  transplant_date: [txdate, tdate, dateoftransplant, dateoftransplantation, dateoftransplant*, graftdate, txdt, "*transplant*date", datetransplanted, datetransplant, "dateoftx", datetx, ktxdate,
    "dateof*transplant*", transplanted, transplant, tx]
  donor: [donortype, donorsource, dontype, typeofdonor, transplanttype, txtype, grafttype]
  failure_date: [faildate, "graftfail*date", graftfailure, "graftloss*", "date*graftfail*", "date*graftloss", dateoffailure, "txfail*",
    "*transplantfail*", graftfailed, graftlost]
  reported_date: [reported, datereported, reportdate, dateofreport, "notif*date", "date*notif*", notified, datereceived, receiveddate]
  listed_date: [listed, datelisted, listdate, listingdate, dateoflisting, "wait*list*date", wldate, "activation*date", "date*activat*"]
  removed_date: [removed, dateremoved, removaldate, dateofremoval, remdate, delisted, delistdate, delistingdate, datedelisted]
  removal_reason: ["reason*remov*", "remov*reason", remcode, "delist*reason"]
  admission_date: [admitted, admitdate, admdate, admission, dateofadmission]
  discharge_date: [discharged, disdate, dischdate, discharge, dateofdischarge]
  service_date: [dateofservice, dos, claimdate, date]
  amount: [paid, amountpaid, paidamount, payment, cost, unitcost, price]
  type: [claimtype, servicetype]
  payer: [insurer, insurance, payor]
  year: [yr, calendaryear, transplantyear, annee, ano, jahr]
  age: [agegroup, agegroups, ageband, agecat, agecategory, agegrp, ageyears, startage, ageatonset, "*agegroup", "*agegroups", alter, edad]
  cases: [count, counts, newcases, events, incident, n, number, deaths]
  population: [pop, "popest*", "population*", persons, people, residents, inhabitants, denominator]
  deaths: [died, dead, ndeaths, death, events, d]
  person_years: [pyrs, py, pys, pyears, pyar, patientyears, yearsatrisk, "personyears*", exposure, persontime]
  qx: [nqx, deathprobability, probabilityofdying]
  mx: [nmx]
  ex: [lifeexpectancy]
  time: [futime, survtime, survivaltime, "followup*", "timein*", timedays, timemonths, timeyears, days, months, years, t]
  entry: [entrytime, timeofentry, tstart, starttime, lateentry, delayedentry, "lefttrunc*", "truncation*", "entry[dmy]*s", t0, enter]
  outcome: [eventtype, competingevent, competingrisk, firstevent, failuretype]
  outcome_time: [timetotransplant, transplanttime, txtime]
  event: [status, died, dead, death, delta, failed]
  survival: [surv, "*survivalrate*", "*survival"]
  treatment: [modality, therapy]
  patients: [n, count, cases]
  strategy: [option, intervention, arm]
  cost: [costs, totalcost]
  effect: [qaly, qalys, effects, effectiveness, dalysaverted]
  draw: [iteration, simulation, sim]
  index: [cpi, priceindex, deflator]

# Further names that hold in one table only.
in_table:
  treatments: {modality: [event, eventtype, eventcode, timelinecode]}
  life_table: {age: [x]}
  standard: {population: [weight, weights, popstd, stdpop, "standardpop*"]}

# Words in a file's or sheet's name that point to a table, besides the table's own name.
tables:
  patients: [patient, demographics]
  treatments: [treatment, modality, modalities, episodes, timeline]
  transplants: [transplant, tx, grafts]
  waiting_list: [waitlist, waiting, listings]
  admissions: [admission, hospital, stays]
  population: [pop, census]
  standard: [std, esp]
  life_table: [lifetables]
  counts: [cases, incidence, prevalence]
