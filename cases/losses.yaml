# Synthetic. The line loses r F² / base = 0.0002 F² MW, drawn straight between points 100 MW apart:
# 18 MW at a flow of 300, and 32 MW at 400. Flow is measured at the middle, and each end bears half.
#
#   At a flow of 350 the loss is 25, so `remote` sends 362.5 MW and the city receives 337.5.
#
# One more MW of flow loses 0.14 MW: it takes 1.07 MW and delivers 0.93. So the city's price is
# 93 x 1.07 / 0.93 = 107 $/MWh, and `local`, at 110, just stays out.
format: 1
name: losses
description: Marginal losses part two prices although no line is full.
buses:
  - {id: hills}
  - {id: coast}
lines:
  - {id: link, from_bus: hills, to_bus: coast, reactance_pu: 0.1, resistance_pu: 0.02,
     rating_mw: 500, loss_points: 11}
loads:
  - {id: city, bus: coast, mw: 337.5}
generators:
  - {id: remote, bus: hills, capacity_mw: 500}
  - {id: local, bus: coast, capacity_mw: 200}
offers:
  - {facility: remote, product: energy, price: 93, mw: 500}
  - {facility: local, product: energy, price: 110, mw: 200}
