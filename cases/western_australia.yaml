# Synthetic. A sunny spring day, from noon, on an isolated system the size of Western Australia's
# main grid. The 1.25 Hz limit, the 70% rule, the 4% load relief and the two speeds are those of
# Susanto et al. Every other number is an assumption, and no facility stands for a real one.
#
# At noon solar could meet nearly all demand, so machines run mainly for their inertia and response,
# and a fault at a unit also trips some rooftop solar. In the evening the largest units set the risk.
format: 1
name: western_australia
description: A synthetic Western-Australia-sized day with high solar and a 1.25 Hz limit. It starts at noon.
settings: {period_minutes: 60, load_relief_per_hz: 0.04}
frequency:
  - {kind: nadir, limit_hz: 1.25, over_limit_hz: 1.0, min_response_share: 0.7}
  - {kind: rocof, limit_hz_per_s: 1.5}
reserve_classes:
  - {id: ffr, time_constant_s: 0.4, covers_risk: false}
  - {id: primary, time_constant_s: 2.0, covers_risk: false}
  - {id: lower, direction: lower, time_constant_s: 2.0, covers_risk: false}
buses:
  - {id: metro, inertia_mws: 1000}  # motors
  - {id: south}
  - {id: north}
  - {id: east, inertia_mws: 300}
lines:
  - {id: south-metro, from_bus: south, to_bus: metro, reactance_pu: 0.012, resistance_pu: 0.0012, rating_mw: 1800}
  - {id: north-metro, from_bus: north, to_bus: metro, reactance_pu: 0.04, resistance_pu: 0.004, rating_mw: 750}
  - {id: south-east, from_bus: south, to_bus: east, reactance_pu: 0.15, resistance_pu: 0.018, rating_mw: 250}
loads:
  - {id: city, bus: metro, mw: 2000}
  - {id: towns, bus: south, mw: 250}
  - {id: refinery, bus: south, mw: 130, risk: true}
  - {id: mines, bus: east, mw: 160}
generators:
  - {id: coal1, bus: south, technology: coal, capacity_mw: 330, min_stable_mw: 140, inertia_mws: 1300, fixed_cost_per_h: 1500}
  - {id: coal2, bus: south, technology: coal, capacity_mw: 220, min_stable_mw: 90, inertia_mws: 950, fixed_cost_per_h: 1100}
  - {id: coal3, bus: south, technology: coal, capacity_mw: 210, min_stable_mw: 85, inertia_mws: 900, fixed_cost_per_h: 1100}
  - {id: cogen, bus: south, technology: cogeneration, capacity_mw: 140, min_stable_mw: 90, inertia_mws: 1000, must_run: true}
  - {id: ccgt1, bus: metro, technology: combined cycle, capacity_mw: 340, min_stable_mw: 150, inertia_mws: 2300, fixed_cost_per_h: 2400}
  - {id: ccgt2, bus: metro, technology: combined cycle, capacity_mw: 250, min_stable_mw: 110, inertia_mws: 1700, fixed_cost_per_h: 1900}
  - {id: gt1, bus: metro, technology: gas turbine, capacity_mw: 200, min_stable_mw: 60, inertia_mws: 1500, fixed_cost_per_h: 1800}
  - {id: gt2, bus: metro, technology: gas turbine, capacity_mw: 170, min_stable_mw: 50, inertia_mws: 1250, fixed_cost_per_h: 1600}
  - {id: gt3, bus: north, technology: gas turbine, capacity_mw: 160, min_stable_mw: 45, inertia_mws: 1150, fixed_cost_per_h: 1500}
  - {id: gt4, bus: south, technology: gas turbine, capacity_mw: 150, min_stable_mw: 45, inertia_mws: 1100, fixed_cost_per_h: 1500}
  - {id: engines, bus: metro, technology: engines, capacity_mw: 900, risk: false}  # many small sets
  - {id: wind1, bus: north, technology: wind, capacity_mw: 210}
  - {id: wind2, bus: north, technology: wind, capacity_mw: 180}
  - {id: wind3, bus: east, technology: wind, capacity_mw: 200}
  - {id: solar_farm, bus: east, technology: solar, capacity_mw: 130}
  - {id: rooftop, bus: metro, technology: solar, capacity_mw: 1800, risk: false}
  - {id: rooftop_legacy, bus: metro, technology: solar, capacity_mw: 90, risk: false, secondary_risk: true}
  - {id: condenser, bus: north, technology: condenser, capacity_mw: 0, risk: false}
storage:
  - {id: battery1, bus: metro, technology: battery, charge_mw: 200, discharge_mw: 200, capacity_mwh: 800, start_soc: 0.4, min_soc: 0.05, charge_efficiency: 0.88}
  - {id: battery2, bus: south, technology: battery, charge_mw: 150, discharge_mw: 150, capacity_mwh: 600, start_soc: 0.4, min_soc: 0.05, charge_efficiency: 0.88}
trip_groups:  # two wind farms on one circuit
  - {group: north_circuit, facility: wind1}
  - {group: north_circuit, facility: wind2}
offers:
  - {facility: rooftop, price: 0, mw: 1800}
  - {facility: rooftop_legacy, price: -5, mw: 90}
  - {facility: solar_farm, price: 1, mw: 130}
  - {facility: wind1, price: 2, mw: 210}
  - {facility: wind2, price: 2.5, mw: 180}
  - {facility: wind3, price: 3, mw: 200}
  - {facility: cogen, price: 30, mw: 140}
  - {facility: coal1, price: 42, mw: 330}
  - {facility: coal2, price: 46, mw: 220}
  - {facility: coal3, price: 49, mw: 210}
  - {facility: ccgt1, price: 58, mw: 340}
  - {facility: ccgt2, price: 64, mw: 250}
  - {facility: gt1, price: 95, mw: 200}
  - {facility: gt2, price: 102, mw: 170}
  - {facility: gt3, price: 108, mw: 160}
  - {facility: gt4, price: 115, mw: 150}
  - {facility: engines, price: 150, mw: 450}
  - {facility: engines, price: 290, mw: 450}
  - {facility: battery1, price: 25, mw: -120}
  - {facility: battery1, price: 120, mw: 200}
  - {facility: battery2, price: 15, mw: -90}
  - {facility: battery2, price: 130, mw: 150}
  - {facility: battery1, product: ffr, price: 12, mw: 130}
  - {facility: battery2, product: ffr, price: 14, mw: 100}
  - {facility: battery1, product: primary, price: 5, mw: 100}
  - {facility: battery2, product: primary, price: 5.5, mw: 80}
  - {facility: refinery, product: primary, price: 14, mw: 60}
  - {facility: coal1, product: primary, price: 6, mw: 30}
  - {facility: coal2, product: primary, price: 6.5, mw: 20}
  - {facility: coal3, product: primary, price: 7, mw: 20}
  - {facility: ccgt1, product: primary, price: 4, mw: 50}
  - {facility: ccgt2, product: primary, price: 4.5, mw: 40}
  - {facility: gt1, product: primary, price: 3, mw: 60}
  - {facility: gt2, product: primary, price: 3.2, mw: 50}
  - {facility: gt3, product: primary, price: 3.4, mw: 45}
  - {facility: gt4, product: primary, price: 3.6, mw: 45}
  - {facility: cogen, product: lower, price: 5, mw: 30}
  - {facility: ccgt1, product: lower, price: 3, mw: 50}
  - {facility: coal1, product: lower, price: 3.5, mw: 40}
  - {facility: wind3, product: lower, price: 6, mw: 60}
  - {facility: battery1, product: lower, price: 2, mw: 80}
  - {facility: battery2, product: lower, price: 2.5, mw: 60}
  - {facility: condenser, product: inertia, price: 0.6, mw: 1800}
  - {facility: battery1, product: inertia, price: 0.15, mw: 2000}  # grid-forming
series:
  loads.mw:
    time: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24]
    city: [2000, 2030, 2060, 2100, 2200, 2400, 2600, 2560, 2380, 2130, 1860, 1620, 1450, 1350, 1290, 1270, 1300, 1420, 1650, 1850, 1930, 1960, 1970, 1980]
  generators.capacity_mw:
    time: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24]
    rooftop: [1800, 1730, 1520, 1190, 780, 290, 20, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 90, 480, 940, 1350, 1630, 1770]
    rooftop_legacy: [90, 86, 76, 59, 37, 14, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 4, 23, 46, 67, 81, 89]
    solar_farm: [130, 130, 128, 120, 95, 40, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 20, 80, 115, 126, 130, 130]
    wind1: [130, 135, 145, 160, 185, 200, 205, 200, 190, 185, 180, 175, 170, 165, 160, 150, 145, 140, 130, 125, 120, 120, 120, 125]
    wind2: [110, 115, 120, 130, 150, 165, 175, 175, 170, 160, 155, 150, 145, 140, 130, 125, 120, 115, 105, 100, 100, 100, 100, 105]
    wind3: [60, 55, 55, 60, 70, 85, 105, 130, 150, 165, 175, 180, 180, 175, 170, 160, 150, 140, 125, 105, 90, 75, 65, 60]
