# Synthetic. If `big` trips, frequency must not fall by more than 1.25 Hz.
#
# Primary reserve is too slow to cover all of its 400 MW, so without FFR the market holds `big` down
# to 296 MW and buys dearer energy. With 111 MW of FFR, `big` runs at full output again.
format: 1
name: nadir
description: A nadir limit holds a large unit back, until FFR frees it.
settings: {period_minutes: 30, nominal_hz: 50, load_relief_per_hz: 0.04}
buses:
  - {id: main, inertia_mws: 7000}
loads:
  - {id: city, bus: main, mw: 2500}
generators:
  - {id: big, bus: main, capacity_mw: 400}
  - {id: fleet, bus: main, capacity_mw: 3000, risk: false}
  - {id: inverter, bus: main, capacity_mw: 300, risk: false}
reserve_classes:
  - {id: ffr, time_constant_s: 0.4, covers_risk: false}
  - {id: primary, time_constant_s: 2.0, covers_risk: false}
offers:
  - {facility: big, product: energy, price: 10, mw: 400}
  - {facility: fleet, product: energy, price: 60, mw: 3000}
  - {facility: fleet, product: primary, price: 5, mw: 200}
  - {facility: inverter, product: ffr, price: 20, mw: 300}
frequency:
  - {kind: nadir, limit_hz: 1.25}
