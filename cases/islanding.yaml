# The two-zone system of Thorncraft, Outhred and Clements (Tables I and II) in physical units,
# on 100 MVA and 50 Hz.
format: 1
name: islanding
settings: {period_minutes: 30, nominal_hz: 50}
buses:
  - {id: Z1, inertia_mws: 25000, damping_mw_per_hz: 50}
  - {id: Z2, inertia_mws: 45000, damping_mw_per_hz: 130}
lines:
  - {id: tie, from_bus: Z1, to_bus: Z2, reactance_pu: 0.1, rating_mw: 200}
loads:
  - {id: N1, bus: Z1, mw: 550}
  - {id: N2, bus: Z2, mw: 680}
generators:
  - {id: G11, bus: Z1, capacity_mw: 100, governor_mw_per_hz: 40, governor_time_s: 10, synchronised: true}
  - {id: G12, bus: Z1, capacity_mw: 80, governor_mw_per_hz: 33.3333, governor_time_s: 2, synchronised: true}
  - {id: G13, bus: Z1, capacity_mw: 250, governor_mw_per_hz: 66.6667, governor_time_s: 5, synchronised: true}
  - {id: G14, bus: Z1, capacity_mw: 230, governor_mw_per_hz: 100, governor_time_s: 1, synchronised: true}
  - {id: G15, bus: Z1, capacity_mw: 240, governor_mw_per_hz: 200, governor_time_s: 3, synchronised: true}
  - {id: G16, bus: Z1, capacity_mw: 225, governor_mw_per_hz: 20, governor_time_s: 2.5, synchronised: false}
  - {id: G17, bus: Z1, capacity_mw: 660, governor_mw_per_hz: 5, governor_time_s: 3.5, synchronised: false}
  - {id: G18, bus: Z1, capacity_mw: 160, governor_mw_per_hz: 4, governor_time_s: 11, synchronised: false}
  - {id: G21, bus: Z2, capacity_mw: 300, governor_mw_per_hz: 200, governor_time_s: 7, synchronised: true}
  - {id: G22, bus: Z2, capacity_mw: 120, governor_mw_per_hz: 100, governor_time_s: 13, synchronised: true}
  - {id: G23, bus: Z2, capacity_mw: 250, governor_mw_per_hz: 200, governor_time_s: 2, synchronised: true}
  - {id: G24, bus: Z2, capacity_mw: 100, governor_mw_per_hz: 40, governor_time_s: 5, synchronised: false}
  - {id: G25, bus: Z2, capacity_mw: 140, governor_mw_per_hz: 40, governor_time_s: 1, synchronised: false}
  - {id: G26, bus: Z2, capacity_mw: 500, governor_mw_per_hz: 25, governor_time_s: 8, synchronised: false}
offers:
  - {facility: G11, product: energy, price: 10, mw: 100}
  - {facility: G12, product: energy, price: 11, mw: 80}
  - {facility: G13, product: energy, price: 12, mw: 250}
  - {facility: G14, product: energy, price: 13, mw: 230}
  - {facility: G15, product: energy, price: 14, mw: 240}
  - {facility: G16, product: energy, price: 15, mw: 225}
  - {facility: G17, product: energy, price: 16, mw: 660}
  - {facility: G18, product: energy, price: 17, mw: 160}
  - {facility: G21, product: energy, price: 10.5, mw: 300}
  - {facility: G22, product: energy, price: 14.5, mw: 120}
  - {facility: G23, product: energy, price: 15.5, mw: 250}
  - {facility: G24, product: energy, price: 16.5, mw: 100}
  - {facility: G25, product: energy, price: 17.5, mw: 140}
  - {facility: G26, product: energy, price: 18.5, mw: 500}
frequency:
  - {kind: islanding, lines: [tie], limit_hz: 0.3, steady_state_limit_hz: 0.2}
