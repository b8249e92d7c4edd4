# After the time-dependent Sick-Sicker model of Alarid-Escudero et al. (Medical Decision Making, 2023).
# The life table is your own. States are counted half at each end of a cycle, where the authors use Simpson's rule.
inputs: {life_table: raw/life_table.csv}
model:
  years: 75
  start_age: 25
  parameters:
    onset: 0.15
    recovery: 0.5
    scale: 0.08
    shape: 1.1
    ratio_sick: 3
    ratio_sicker: 10
    ratio_b: 0.6
    cost_healthy: 2000
    cost_sick: 4000
    cost_sicker: 15000
    cost_a: 12000
    cost_b: 13000
    utility_sick: 0.75
    utility_a: 0.95
    a: 0
    b: 0
    drugs: a * cost_a + b * cost_b
    progression: (scale * (time_in_state + 1))^shape - (scale * time_in_state)^shape
  states:
    healthy:
      start: 1
      cost: cost_healthy
      effect: 1
      to: {sick: {probability: 1 - exp(-onset), cost: 1000, effect: -0.01}, dead: {rate: life_table, cost: 2000}}
    sick:
      cost: cost_sick + drugs
      effect: a * utility_a + (1 - a) * utility_sick
      to:
        healthy: 1 - exp(-recovery)
        sicker: 1 - exp(-progression * ratio_b^b)
        dead: {rate: ratio_sick * life_table, cost: 2000}
    sicker: {cost: cost_sicker + drugs, effect: 0.5, to: {dead: {rate: ratio_sicker * life_table, cost: 2000}}}
    dead:
  strategies: {usual_care: {}, A: {parameters: {a: 1}}, B: {parameters: {b: 1}}, AB: {parameters: {a: 1, b: 1}}}
frontier: {threshold: 100000, comparator: usual_care}
uncertainty:
  parameters:
    model.parameters.onset: {distribution: gamma, shape: 30, rate: 200}
    model.parameters.recovery: {distribution: gamma, shape: 60, rate: 120}
    model.parameters.scale: {distribution: lognormal, se: 0.0016}
    model.parameters.shape: {distribution: lognormal, se: 0.055}
    model.parameters.ratio_sick: {distribution: lognormal, se: 0.03}
    model.parameters.ratio_sicker: {distribution: lognormal, se: 0.2}
    model.parameters.ratio_b: {distribution: lognormal, se: 0.012}
    model.parameters.cost_healthy: {distribution: gamma, shape: 100, scale: 20}
    model.parameters.cost_sick: {distribution: gamma, shape: 177.8, scale: 22.5}
    model.parameters.cost_sicker: {distribution: gamma, shape: 225, scale: 66.7}
    model.parameters.cost_a: {distribution: gamma, shape: 73.5, scale: 163.3}
    model.parameters.cost_b: {distribution: gamma, shape: 86.2, scale: 150.8}
    model.parameters.utility_sick: {distribution: beta, alpha: 130, beta: 45}
    model.parameters.utility_a: {distribution: beta, alpha: 300, beta: 15}
  evppi: {costs: [cost_a, cost_b], utilities: [utility_sick, utility_a]}
