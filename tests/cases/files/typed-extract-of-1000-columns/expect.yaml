about: >
  An export of a whole case report form has 1,000 columns, half the stated limit, and the study uses two. Of its 30
  patients 15 die. Columns that the study does not use should cost next to nothing.
values:
  - {sql: SELECT patients FROM survival_summary, is: 30}
  - {sql: SELECT events FROM survival_summary, is: 15}
