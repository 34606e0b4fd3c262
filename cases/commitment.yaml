# Synthetic. The load is 30 MW more than `base` can give, and `block` runs at 100 MW or not at all.
#
#   With `peaker`:  300 x 20 +  30 x 90 = 8,700 $/h
#   With `block`:   230 x 20 + 100 x 40 = 8,600 $/h, so `block` runs and `base` makes room.
#
# Prices are found with that choice fixed. One more MW comes from `base`, so the price is 20 $/MWh,
# and `block` earns 2,000 $/h less than it asked. At a load of 320 MW, `peaker` runs and sets 90.
format: 1
name: commitment
description: A minimum stable load leaves the price below a running unit's offer.
buses:
  - {id: main}
loads:
  - {id: city, bus: main, mw: 330}
generators:
  - {id: base, bus: main, capacity_mw: 300}
  - {id: block, bus: main, capacity_mw: 200, min_stable_mw: 100}
  - {id: peaker, bus: main, capacity_mw: 100}
offers:
  - {facility: base, product: energy, price: 20, mw: 300}
  - {facility: block, product: energy, price: 40, mw: 200}
  - {facility: peaker, product: energy, price: 90, mw: 100}
