version: 1
title: Three estimators against sensor noise
# 'cellwire describe scenario' shows every field.
diagram: cui2018   # a shipped name, or a path from this file
set: {filter.sample_time: 1}
sweep:
  filter.type: [ekf, srckf, gld]
  volts.noise: [0.001, 0.005, 0.02]
seeds: 8
