version: 1
title: Every estimator on its defaults, with a right and a wrong cell model
diagram:
  dt: 1
  duration: 3600
  blocks:
    load:   {type: dst, peak: 2.5}
    cell:   {type: battery, cell: peng2023, soc0: 0.8}
    volts:  {type: sensor, noise: 0.005}
    filter: {type: ekf, cell: peng2023, soc0: 0.6}
    score:  {type: score, settle: 300}
  wires:
    - load -> cell.current
    - load -> filter.current
    - cell.voltage -> volts -> filter.voltage
    - cell.soc -> score.truth
    - filter.soc -> score.estimate
cases:
  matched: {}
  capacity 5 % low: {cell.soh: 0.95}
  resistance 20 % high: {cell.cell.resistance_scale: 1.2}
  matched LFP: {cell.cell: liu2019, filter.cell: liu2019, load.peak: 6.9}
sweep:
  filter.type: [auto, ekf, ukf, ckf, srckf, srukf, isrukf, pf, apf, coulomb, ocv, gld, rls]
seeds: 16
