version: 1
title: A week in the life of a car's battery
description: A 96s pack with one weak cell is driven twice a day and charged each night. Its BMS
  sleeps, precharges, drives, charges, balances and cools. On the last morning a thermistor shorts,
  and it latches the fault. The cell's size, resistances and thermal constants are assumed.
  Try --set weather.mean=35, or --set pack.soh.7=0.75.
dt: 1
duration: 604800
seed: 1
parameters:
  cell:
    base: cui2018
    title: 140 Ah cell, on the OCV of cui2018
    capacity_ah: 140
    r0: {temperature: [-20, 0, 25, 45], values: [0.003, 0.0014, 0.0007, 0.0005]}
    rc: [{r: {temperature: [-20, 0, 25, 45], values: [0.003, 0.0012, 0.0006, 0.0004]}, tau: 40}]
    thermal: {heat_capacity: 2400, conductance: 0.1}

blocks:
  car:
    type: subsystem
    diagram:
      inputs: [charging, charge_limit, drive_limit, current]
      outputs: [demand, key, plug, charged]
      blocks:
        # 40 minutes of driving from 07:30 and from 17:30, and on the charger from 19:00.
        ignition: {type: table, time: [0, 27000, 29400, 63000, 65400, 86400], values: [0, 1, 0, 1, 0, 0], repeat: forever}
        cable:    {type: table, time: [0, 68400, 86400], values: [0, 1, 1], repeat: forever}
        road:     {type: us06}
        motor:    {type: product}
        charger:  {type: cccv, current: 30, cell_voltage: 4.1, cutoff: 7, debounce: 10}
        choose:   {type: changeover}
      wires:
        - ignition -> key
        - cable -> plug
        - cable -> charger.plugged
        - road -> motor.a
        - drive_limit -> motor.b
        - charge_limit -> charger.scale
        - current -> charger.current
        - charger.done -> charged
        - motor -> choose.power
        - charger.command -> choose.charger
        - charging -> choose.charging
        - choose -> demand

  contactor: {type: contactor, capacitance: 0.002, resistance: 200, weld_voltage: 50}
  weather:   {type: sine, mean: 22, amplitude: 6, period: 86400, phase: -135}
  chiller:   {type: constant, value: 18}
  pack:
    type: pack
    cell: $cell
    series: 96
    soc0: 0.8
    soh.40: 0.8
    resistance_scale: 1.1
    soc0_spread: 0.005
    capacity_spread: 0.005
    resistance_spread: 0.03
    temperature: 20
    neighbour_conductance: 0.5
    coolant_conductance: 1.5
    rows: 4
    fade: 0.0001
    calendar_fade: 0.02
    calendar_years: 2

  volts:      {type: sensor, noise: 0.002}
  amps:       {type: sensor, noise: 0.2, bias: 0.1}
  thermistor: {type: fault, kind: stuck, value: 120, start: 546000, duration: 60}

  bms:
    type: subsystem
    cell: $cell
    diagram:
      parameters: {cell: }
      inputs: [key, plug, charged, ready, voltage, current, temperature]
      outputs: [precharge, close, charging, charge_limit, drive_limit, bleed, pump, mode, soc]
      blocks:
        lowest:  {type: min}
        highest: {type: max}
        average: {type: mean}
        modes:
          type: state_machine
          defaults: {awake: 1, closed: 0}
          states:
            sleep: {awake: 0}
            precharge: {}
            drive: {closed: 1}
            charge: {closed: 1}
            balance: {}
            fault: {}
          transitions:
            - {from: any, to: fault, when: lowest < 2.7 or highest > 4.24 or hottest > 55, for: 3}
            - {from: sleep, to: precharge, when: key > 0 or (plug > 0 and charged <= 0)}
            - {from: precharge, to: charge, when: ready > 0 and plug > 0}
            - {from: precharge, to: drive, when: ready > 0}
            - {from: precharge, to: fault, after: 10}
            - {from: drive, to: sleep, when: key <= 0}
            - {from: charge, to: balance, when: charged > 0 or plug <= 0}
            - {from: balance, to: sleep, when: key > 0}
            - {from: balance, to: sleep, after: 14400}
        filter:   {type: ekf, cell: $cell, soc0: 0.7, voltage_noise: 0.002}
        cells:    {type: deviations, cell: $cell, capacity_spread: 0.1, voltage_noise: 0.002, sample_time: 10}
        derate:   {type: derating, low_soc: [0.05, 0.15], cold: [-10, 5], hot: [45, 52]}
        allow:    {type: product}
        balancer: {type: balancer, resistance: 33, threshold: 0.01}
        cooling:  {type: relay, on_above: 30, off_below: 26, high: 0.1}
      wires:
        - voltage -> lowest.a
        - voltage -> highest.a
        - voltage -> average -> filter.voltage
        - lowest -> modes.lowest
        - highest -> modes.highest
        - temperature -> modes.hottest
        - key -> modes.key
        - plug -> modes.plug
        - charged -> modes.charged
        - ready -> modes.ready
        - modes.state -> mode
        - modes.precharge -> precharge
        - modes.closed -> close
        - modes.charge -> charging
        - modes.awake -> filter.enable
        - current -> filter.current
        - temperature -> filter.temperature
        - filter.soc -> soc
        - modes.awake -> cells.enable
        - filter.soc -> cells.soc
        - voltage -> cells.voltage
        - current -> cells.current
        - cells.soc -> derate.soc
        - temperature -> derate.temperature
        - derate.discharge -> drive_limit
        - derate.charge -> allow.a
        - modes.charge -> allow.b
        - allow -> charge_limit
        - modes.balance -> balancer.enable
        - cells.soc -> balancer.soc
        - voltage -> balancer.voltage
        - balancer -> bleed
        - temperature -> cooling -> pump

  score:   {type: score, settle: 28800}
  hottest: {type: statistics, keep: [max]}
  # A sample time that divided the road's 600 s would meet the same few moments of every lap.
  week:    {type: scope, title: The BMS's mode and its estimate, sample_time: 127}
  cells:   {type: scope, title: The 96 cells, sample_time: 127}

wires:
  - car.demand -> contactor.command
  - contactor.out -> pack.command
  - pack.voltage -> contactor.voltage
  - weather -> pack.ambient
  - chiller -> pack.coolant_inlet
  - pack.current -> car.current
  - pack.group_voltage -> volts -> bms.voltage
  - pack.current -> amps -> bms.current
  - pack.temperature -> thermistor -> bms.temperature
  - car.key -> bms.key
  - car.plug -> bms.plug
  - car.charged -> bms.charged
  - contactor.ready -> bms.ready
  - bms.precharge -> contactor.precharge
  - bms.close -> contactor.close
  - bms.charging -> car.charging
  - bms.charge_limit -> car.charge_limit
  - bms.drive_limit -> car.drive_limit
  - bms.bleed -> pack.balancing
  - bms.pump -> pack.coolant_flow
  - pack.soc -> score.truth
  - bms.soc -> score.estimate
  - pack.temperature -> hottest
  - bms.mode -> week.mode
  - pack.soc -> week.truth
  - bms.soc -> week.estimate
  - pack.current -> week.current
  - pack.cell_soh -> cells.soh
  - pack.cell_soc -> cells.soc
  - pack.group_voltage -> cells.voltage
  - pack.cell_temperature -> cells.temperature
