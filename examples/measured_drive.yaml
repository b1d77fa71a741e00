# The log is not part of Cellwire. Download "03-20-17_01.43 25degC_US06_Pan18650PF.mat" from
# doi:10.17632/wykht8y7tg.1, and save it beside this file as us06_25c.mat, or name it:
#   cellwire run examples/measured_drive.yaml --set log.file=PATH
version: 1
title: The SRCKF on a measured US06 drive
description: A Panasonic 18650PF at 25 °C, measured by Phillip Kollmeyer (University of Wisconsin-Madison).
  The cell starts full and the filter from 0.5. The truth is the tester's Ah counter. The filter's cell
  was fitted to the C/20 and pulse tests alone.
dt: 0.1
blocks:
  log:
    type: log
    file: us06_25c.mat
    capacity_ah: 2.997
  filter: {type: srckf, cell: cells/panasonic_pulses.yaml, soc0: 0.5}
  score:  {type: score, settle: 300}
  scope:  {type: scope, title: State of charge, sample_time: 1}
wires:
  - log.current -> filter.current
  - log.voltage -> filter.voltage
  - log.temperature -> filter.temperature
  - log.soc -> score.truth
  - filter.soc -> score.estimate
  - log.soc -> scope.truth
  - filter.soc -> scope.estimate
