version: 1
title: An estimator on the dynamic stress test
dt: 0.1          # s, the base step
duration: 6000   # s
seed: 1
# 'cellwire list' shows the types, and 'cellwire describe TYPE' their parameters and ports.
blocks:
  load:   {type: dst, peak: 140}
  cell:   {type: battery, cell: cui2018, soc0: 1.0}
  volts:  {type: sensor, noise: 0.005}
  amps:   {type: sensor, noise: 0.2, bias: 0.05}
  filter: {type: srckf, cell: cui2018, soc0: 0.5, sample_time: 1}
  score:  {type: score, settle: 120}
  scope:  {type: scope}
wires:
  - load -> cell.current
  - load -> amps -> filter.current
  - cell.voltage -> volts -> filter.voltage
  - cell.soc -> score.truth
  - filter.soc -> score.estimate
  - cell.soc -> scope.truth
  - filter.soc -> scope.estimate
