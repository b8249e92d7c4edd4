about: >-
  A published death rate with a graft, held for life, lets a recipient of 65 live 23.3 years, where the study's own
  life table gives anyone of that age 18.9. The figure stands, but the run must warn that the rates fall below the
  general population's. `pathways.ageing: floor` then does what `duration.ageing` does: after any hazard ratio, nobody
  dies at less than the life table's rate. The years are the areas under the piecewise exponential curves, to age 100.
values:
- sql: select life_years from pathways where strategy = 'living_donor' and age is null
  is: 23.3255
  within: 0.001
- sql: select count(*) from warnings where regexp_matches(message, 'life.table|general population', 'i')
  between:
  - 1
  - 9
- sql: select max(result) from sensitivity where name = 'floored' and option = 'living_donor'
  is: 17.611
  within: 0.001
- sql: select max(result) from sensitivity where name = 'floored' and option = 'dialysis_only'
  is: 6.2028
  within: 0.001
