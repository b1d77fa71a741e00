version: 1
title: The fastest charge that does not plate lithium
description: An electrochemical cell charges from 10 to 80 % at up to 2C. A controller holds the anode
  10 mV above lithium's potential, which it reads from the model, as no sensor could. The cooling is assumed.
  Try --set
  cell.temperature=0, or --set margin.value=-1 to see what an unguarded charge does.
dt: 0.1
duration: 14400
blocks:
  margin:  {type: constant, value: 0.01}
  last:    {type: delay, initial: 0.01}
  excess:  {type: sum, signs: +-}
  guard:   {type: pid, kp: 0.1, ki: 6, min: 0, max: 1}
  charger: {type: cccv, current: 10, voltage: 4.2, target_soc: 0.8}
  cell:    {type: battery, cell: chen2020, soc0: 0.1, conductance: 0.25}
  anode:   {type: statistics, keep: [min]}
  warmth:  {type: statistics, keep: [max]}
  plating: {type: scope, title: The anode against lithium}
  charge:  {type: scope, title: The charge}
wires:
  - cell.anode_potential -> last -> excess.a
  - margin -> excess.b
  - excess -> guard.setpoint
  - guard -> charger.scale
  - charger.command -> cell.command
  - cell.soc -> charger.soc
  - cell.anode_potential -> anode
  - cell.temperature -> warmth
  - cell.anode_potential -> plating.anode_potential
  - cell.current -> charge.current
  - cell.voltage -> charge.voltage
  - cell.soc -> charge.soc
  - cell.temperature -> charge.temperature
