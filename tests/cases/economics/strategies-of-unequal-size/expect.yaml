about: >-
  The strategy starts its patient with a graft, but does not set the start in dialysis to 0, so it follows two people
  and the base one. Totals for different numbers of people are not alternatives, and the run must say so, naming the
  strategy. With one person in each, the transplant costs less and does more.
or_refuses:
- transplant
- people
values:
- sql: select count(*) from warnings where message ilike '%transplant%'
  between:
  - 1
  - 9
