version: 1
model: spme
title: LG M50, 5 Ah NMC 811, as an electrochemical model
description: A single-particle model with electrolyte. It holds 5.15 Ah between its cut-offs at rest.
  It stays at its temperature unless the plant gives a conductance; 10 W/(m²·K) is 0.0531 W/K.
credit: Chen, Brosa Planella, O'Regan, Gastol, Widanage and Kendrick, J. Electrochem. Soc. 167, 080534
  (2020). Electrolyte from Nyman, Behm and Lindbergh, Electrochim. Acta 53, 6356 (2008). The values
  are those of PyBaMM's parameter set Chen2020.
min_voltage: 2.5
max_voltage: 4.2
area: 0.1027
thermal: {heat_capacity: 42.775}
negative:
  thickness: 85.2e-6
  porosity: 0.25
  transport_efficiency: 0.125
  conductivity: 215
  particle_radius: 5.86e-6
  surface_area: 383959
  max_concentration: 33133
  min_stoichiometry: 0.0263457
  max_stoichiometry: 0.910618
  ocp: 1.9793 * exp(-39.3631 * x) + 0.2482 - 0.0909 * tanh(29.8538 * (x - 0.1234))
    - 0.04478 * tanh(14.9159 * (x - 0.2769)) - 0.0205 * tanh(30.4444 * (x - 0.6103))
  diffusivity: 3.3e-14
  reaction_rate: 7.03679e-6
  reaction_energy: 35000
separator: {thickness: 12.0e-6, porosity: 0.47, transport_efficiency: 0.322216}
positive:
  thickness: 75.6e-6
  porosity: 0.335
  transport_efficiency: 0.193895
  conductivity: 0.18
  particle_radius: 5.22e-6
  surface_area: 382184
  max_concentration: 63104
  min_stoichiometry: 0.263845
  max_stoichiometry: 0.853975
  ocp: -0.8090 * x + 4.4875 - 0.0428 * tanh(18.5138 * (x - 0.5542))
    - 17.7326 * tanh(15.7890 * (x - 0.3117)) + 17.5842 * tanh(15.9308 * (x - 0.3120))
  diffusivity: 4.0e-15
  reaction_rate: 7.07329e-5
  reaction_energy: 17800
electrolyte:
  concentration: 1000
  transference_number: 0.2594
  diffusivity: 8.794e-11 * (x / 1000) ** 2 - 3.972e-10 * (x / 1000) + 4.862e-10
  conductivity: 0.1297 * (x / 1000) ** 3 - 2.51 * (x / 1000) ** 1.5 + 3.329 * (x / 1000)
origins:
  capacity_ah: published as 5 Ah nominal; the model's follows from its electrodes
  ocv: published (Chen et al.), as each electrode's potential
  area: published (Chen et al.), 65 mm by 1.58 m
  negative: published (Chen et al.); the stoichiometries are those at which the OCV meets the cut-offs
  positive: published (Chen et al.); the stoichiometries likewise
  separator: published (Chen et al.); every transport efficiency is the porosity to the power 1.5
  electrolyte: published (Nyman et al.), with no dependence on temperature
  thermal: assumed, from generic densities and specific heats of the layers
