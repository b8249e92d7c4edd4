about: >
  A district has 43 new patients: 1, 4, 7, 9 and 22 by age. The populations and the standard are public. The
  standardised rate is a weighted sum of the five counts, so with 16 digits just one split of 43 fits it. With three
  significant digits in the rate and two in its error, several splits fit and no small count is fixed. The rate must
  still be published, within 5%, and the database stays exact.
values:
  - {sql: SELECT rate FROM rates, is: 15.50017744, within: 1.0e-8}
