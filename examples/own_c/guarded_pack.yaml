version: 1
title: Your own C in the loop
description: guard.c opens the contactor once a cell has been below its cut-off for two seconds.
  Run it with --allow-foreign, and try --set guard.defines.GUARD_CUTOFF_MV=3600.
dt: 0.1
duration: 3000
blocks:
  load:      {type: constant, value: 0.86}
  contactor: {type: product}
  pack:      {type: pack, cell: peng2023, series: 4, soc0: 0.6, soh.2: 0.8}
  volts:     {type: sensor, noise: 0.002}
  adc:       {type: gain, gain: 1000}
  guard:     {type: c_code, header: guard.h, feedthrough: false}
  scope:     {type: scope, sample_time: 1}
wires:
  - load -> contactor.a
  - guard.closed -> contactor.b
  - contactor -> pack.current
  - pack.group_voltage -> volts -> adc -> guard.cell_mv
  - pack.group_voltage -> scope.voltage
  - guard.closed -> scope.closed
