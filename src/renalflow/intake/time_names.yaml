# The headers by which a file of survival times shows that a row is not one patient. Case and punctuation do not count.

# A row's interval, as Stata's stsplit, R's survSplit and tmerge, and others write it. The first that a file has is used.
intervals:
  - {entry: _t0, time: _t, event: _d}
  - {entry: _t0, time: _t}
  - {entry: tstart, time: tstop}
  - {entry: start, time: stop}
  - {entry: start, time: end}
  - {entry: starttime, time: stoptime}
  - {entry: starttime, time: endtime}
  - {entry: entry, time: exit}
  - {entry: enter, time: exit}
  - {entry: time1, time: time2}
  - {entry: t0, time: t1}
  - {entry: tstart, time: time}
  - {entry: start, time: time}
  - {entry: t0, time: time}

# The number of patients that a row stands for.
counts: [n, count, counts, freq, npatients, numberofpatients, noofpatients, numpatients, patientcount, fweight, freqweight, frequencyweights]

# That, or something about one patient: a body weight, sessions a week, the size of the centre.
perhaps_counts: [weight, weights, wt, wgt, caseweight, caseweights, frequency, patients, cases, number]

# Those of them that may also be sampling weights.
weights: [weight, weights, wt, wgt, caseweight, caseweights]
