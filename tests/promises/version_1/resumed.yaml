version: 1
dt: 1
duration: 900
blocks:
  modes:
    type: state_machine
    defaults: {amps: 0}
    states: {rest: {}, load: {amps: 2}, done: {}}
    transitions:
      - {from: rest, to: load, after: 100}
      - {from: load, to: done, after: 360}
  cell: {type: battery, cell: cell.yaml}
  volts: {type: sensor, noise: 0.001, delay: 2}
  filter: {type: ekf, cell: cell.yaml}
  scope: {type: scope}
wires:
  - modes.amps -> cell.current
  - modes.amps -> filter.current
  - modes.load -> filter.enable
  - cell.voltage -> volts -> filter.voltage
  - cell.soc -> scope.soc
  - filter.soc -> scope.estimate
  - volts -> scope.volts
