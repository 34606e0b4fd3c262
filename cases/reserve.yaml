# Synthetic. Reserve must cover the trip of `nuclear`, which is 300 MW. `gas` has room for all the
# 200 MW that it offers. The other 100 MW must come from `coal`, which gives up energy to hold it.
#
#   Energy: nuclear 300, coal 300, gas 200, at gas's 50 $/MWh.
#
# Each MW that coal holds back loses it 50 - 30 = 20, so reserve costs 2 + 20 = 22 $/MWh, far above
# either reserve offer. A MW of nuclear saves 40 and needs 22 of reserve, so it still runs in full.
format: 1
name: reserve
description: Reserve is priced at the energy profit that its provider gives up.
buses:
  - {id: main}
loads:
  - {id: city, bus: main, mw: 800}
generators:
  - {id: nuclear, bus: main, capacity_mw: 300}
  # Fleets of small units, which never trip all at once.
  - {id: coal, bus: main, capacity_mw: 400, risk: false}
  - {id: gas, bus: main, capacity_mw: 500, risk: false}
reserve_classes:
  - {id: contingency}
offers:
  - {facility: nuclear, product: energy, price: 10, mw: 300}
  - {facility: coal, product: energy, price: 30, mw: 400}
  - {facility: coal, product: contingency, price: 2, mw: 200}
  - {facility: gas, product: energy, price: 50, mw: 500}
  - {facility: gas, product: contingency, price: 4, mw: 200}
