# Synthetic. Three equal lines form a loop, so power from A reaches C two thirds directly and one
# third by way of B. Power from B sends one third over AC.
#
#   AC is full:  2/3 cheap + 1/3 dear = 180  and  cheap + dear = 300,  so cheap = 240 and dear = 60.
#
# One more MW at C must add nothing to AC: it takes 2 MW more from B and 1 MW less from A.
# So C's price is 2 x 50 - 20 = 80 $/MWh, which is above every offer.
format: 1
name: congestion
description: One full line in a loop gives three prices, one above every offer.
buses:
  - {id: A}
  - {id: B}
  - {id: C}
lines:
  - {id: AB, from_bus: A, to_bus: B, reactance_pu: 0.1}
  - {id: BC, from_bus: B, to_bus: C, reactance_pu: 0.1}
  - {id: AC, from_bus: A, to_bus: C, reactance_pu: 0.1, rating_mw: 180}
loads:
  - {id: city, bus: C, mw: 300}
generators:
  - {id: cheap, bus: A, capacity_mw: 400}
  - {id: dear, bus: B, capacity_mw: 400}
offers:
  - {facility: cheap, product: energy, price: 20, mw: 400}
  - {facility: dear, product: energy, price: 50, mw: 400}
