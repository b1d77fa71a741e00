version: 1
title: A BMS against its requirements, in any weather and with faults
description: The week's first 34 hours, which hold three drives and a charge. The plant is
  simulated. It has 10 % more resistance than the estimators assume, and they start 0.1 low.
diagram: vehicle_week
set: {duration: 122400, thermistor.start: 114000}
cases:
  sound: {thermistor.kind: none}
  current reads 2 A high: {thermistor.kind: none, amps.bias: 2}
  thermistor shorts: {}
sweep:
  bms.filter.type: [auto, ekf, coulomb]
  climate:
    frost: {weather.mean: -5, pack.temperature: -5}
    mild: {weather.mean: 15, pack.temperature: 15}
    heat: {weather.mean: 35, pack.temperature: 30}
require:
  - status = ok
  - hottest.max < 35
  - contactor.welded <= 0
  - score.max_error < 0.03 where bms.filter.type = auto
  - score.max_error < 0.03 where bms.filter.type = ekf
  - bms.modes.time_in_fault <= 0 where case = sound
  - bms.modes.time_in_fault > 8390 where case = thermistor shorts    # within 10 s, and for good
