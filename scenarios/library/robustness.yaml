version: 1
title: Every estimator against what goes wrong in a vehicle
description: Each has its default tuning and is not told what is wrong. The plant is simulated, so
  apart from the fault in each case the estimators' model is exact, as it never is on a real cell.
  In the last two cases the plant is electrochemical, and they have only a circuit fitted to it.
diagram: robustness
cases:
  nothing wrong: {}
  start 0.35 low: {filter.soc0: 0.5}
  start 0.15 high: {filter.soc0: 1.0}
  current bias +2 % of 1C: {amps.bias: 0.06}
  current bias −2 % of 1C: {amps.bias: -0.06}
  ten times the noise: {amps.noise: 0.1, volts.noise: 0.02}
  capacity −20 %: {cell.soh: 0.8}
  resistance +30 %: {cell.cell.resistance_scale: 1.3}
  0 °C: {ambient.value: 0}
  0 °C, read as 10 °C: {ambient.value: 0, thermometer.bias: 10}
  several at once:
    filter.soc0: 0.5
    amps.bias: -0.06
    volts.noise: 0.01
    cell.soh: 0.9
    cell.cell.resistance_scale: 1.2
    ambient.value: 10
  electrochemical plant: {cell.cell: chen2020, filter.cell: chen2020_circuit}
  electrochemical plant, start 0.35 low, 10 °C:
    cell.cell: chen2020
    filter.cell: chen2020_circuit
    filter.soc0: 0.5
    ambient.value: 10
sweep:
  filter.type: [auto, ekf, ukf, srukf, isrukf, ckf, srckf, pf, apf, gld, rls, ocv, coulomb]
seeds: 8
