about: >
  Of 91 patients, 30 die of cardiac causes and 30 of infection. The only woman under 45 dies too, and a clerk typed
  her cause as free text. A row that exists only because of her tells her cause to anyone who knows that she died,
  whatever its count shows. A label that fewer than 11 patients bear must not be published, in any table. The common
  causes must still be.
values:
  - {sql: "SELECT sum(deaths) FROM deaths_by_cause WHERE cohort = 'all_esrd'", is: 61}
