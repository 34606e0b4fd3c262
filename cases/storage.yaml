# Synthetic. Four hours, for `mce simulate`. The battery buys below 30 $/MWh and sells above 80.
# Each hour is cleared alone, and starts with the charge that the last one left.
#
#   hour  load  price  battery  stored after
#      1   200     20      -50  50 x 0.9 = 45 MWh
#      2   200     20      -30  72 MWh: there was room for only 27 / 0.9 = 30 MW
#      3   500    100      +50  22 MWh
#      4   500    100      +22  empty
format: 1
name: storage
description: A battery fills while power is cheap and empties at the peak, over four hours.
settings: {period_minutes: 60}
buses:
  - {id: main}
loads:
  - {id: city, bus: main, mw: 200}
generators:
  - {id: base, bus: main, capacity_mw: 300}
  - {id: peaker, bus: main, capacity_mw: 300}
storage:
  - {id: battery, bus: main, charge_mw: 50, discharge_mw: 50, capacity_mwh: 72, start_soc: 0,
     charge_efficiency: 0.9}
offers:
  - {facility: base, product: energy, price: 20, mw: 300}
  - {facility: peaker, product: energy, price: 100, mw: 300}
  - {facility: battery, product: energy, price: 30, mw: -50}
  - {facility: battery, product: energy, price: 80, mw: 50}
series:
  loads.mw:
    time: [1, 2, 3, 4]
    city: [200, 200, 500, 500]
