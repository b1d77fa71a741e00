version: 1
title: An example cell
description: These values are made up. Replace them, or let 'cellwire fit' find them from a test.
# 'cellwire describe cell' shows every field.
capacity_ah: 3.0
min_voltage: 2.5
max_voltage: 4.25
ocv:
  soc:    [0.00, 0.05, 0.10, 0.30, 0.50, 0.70, 0.90, 1.00]
  values: [3.00, 3.30, 3.42, 3.58, 3.70, 3.88, 4.07, 4.19]
r0: 0.02   # ohm; any of these may be a number, a table or a polynomial
rc:
  - {r: 0.01, tau: 10}
  - {r: 0.015, tau: 200}
