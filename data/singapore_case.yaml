# What cases/make_singapore.py builds cases/singapore from. The case is synthetic: it has the size
# and the plant mix of a city state with much solar, and none of it is any real plant's or line's.
# Each section's `source` covers all its values. Prices are $/MWh. A pair is a range to draw from.
# A `share` is a fraction of capacity.

system:
  source: assumed
  settings:
    load_relief_per_hz: 0.02
    regulation_requirement_mw: 110
    minimum_regulation_mw: 40
    system_load_response_max_mw: 150
    inertia_rocof_hz_per_s: 0.5
    line_relaxation: true
  market: {loss_points: 11, intertie_contribution: 1.2}
  # Chosen so that every half-hour can be secured, and the nadir is dear when solar displaces plant.
  frequency:
    - {kind: nadir, limit_hz: 0.65, steady_state_limit_hz: 0.3}
    - {kind: rocof, limit_hz_per_s: 0.4}
  penalties:
    - {kind: line, penalty: 5500, max_mw: 10}
    - {kind: line, penalty: 11000}
    - {kind: security, element: east-import, penalty: 6000, max_mw: 20}
    - {kind: security, element: east-import, penalty: 30000}

reserve:
  source: assumed, but for the 0.4 s of FFR, which is that of Susanto et al.'s example
  classes:
    - {id: ffr, time_constant_s: 0.4, delay_s: 0.1, covers_risk: false, fast: true}
    - {id: primary, time_constant_s: 4.5, minimum_risk_mw: 200, max_load_share: 0.2,
       acceptable_deviation_hz: 0.5, isolated_deviation_hz: 0.4, load_damping: 1.0, gt_damping: 0.8}
    - {id: contingency, tier: contingency, minimum_risk_mw: 200, risk_factor: 1.3, max_load_share: 0.3}
    - {id: lower, direction: lower, time_constant_s: 2.0, covers_risk: false}
  groups:
    - {group: A, product: primary, effectiveness: 1.0}
    - {group: B, product: primary, effectiveness: 0.95, max_mw: 120}
    - {group: B, product: primary, effectiveness: 0.85}
    - {group: A, product: contingency, effectiveness: 1.0}
    - {group: B, product: contingency, effectiveness: 0.95, max_mw: 250}
    - {group: B, product: contingency, effectiveness: 0.85}

demand:
  source: assumed
  peak_mw: 7000
  # Fractions of the peak, every two hours from midnight to midnight.
  homes: [0.84, 0.78, 0.74, 0.76, 0.78, 0.78, 0.80, 0.83, 0.85, 0.92, 1.00, 0.96, 0.84]
  business: [0.70, 0.66, 0.65, 0.69, 0.86, 0.98, 0.99, 1.00, 0.98, 0.90, 0.82, 0.75, 0.70]
  weight: [0.7, 1.3]
  inertia_mws: 50  # motors, at each distribution bus
  damping_mw_per_hz: 0.2
  large_site_mw: 180  # whose trip raises frequency
  embedded_generation_mw: 30

load_response:
  source: assumed
  zone_max_mw: 60
  interruptible:
    count: 5
    ffr: {mw: 8, price: [14, 24], time_constant_s: 0.1, delay_s: 0.3}
    primary: {mw: 8, price: [4, 9]}
    contingency: {mw: 20, price: [2, 6]}
  bidding:
    ramp_mw_per_min: 2
    bids: [{price: 900, mw: 25}, {price: 170, mw: 15}]
    night_shift: {price: 140, mw: 10, half_hours: 8}
    contingency: {price: 3, mw: 10}

network:
  source: assumed
  # Per unit on 100 MVA.
  cable_400: {reactance_per_km: 0.00011, resistance_per_km: 0.000012, rating_mw: 1500}
  cable_230: {reactance_per_km: 0.00028, resistance_per_km: 0.000065, rating_mw: 600}
  transformer_400: {reactance_pu: 0.012, resistance_pu: 0.0002, fixed_loss_mw: 0.25, rating_mw: 1000}
  transformer_66: {reactance_pu: 0.04, resistance_pu: 0.0011, fixed_loss_mw: 0.15, rating_mw: 375}
  phase_shifter: {reactance_pu: 0.03, resistance_pu: 0.0003, rating_mw: 500, reverse_rating_mw: 400,
                  tap_min: 1, tap_zero: 11, tap_max: 21, tap_position: 12, shift_per_tap_deg: 0.5}
  booster: {reactance_pu: 0.03, resistance_pu: 0.0003, rating_mw: 500, phase_shift_deg: 0.5,
            min_angle_deg: -15, max_angle_deg: 15, loss_points: 21}
  dc_link: {min_mw: 10, max_mw: 150, fixed_loss_mw: 0.2, loss_fraction: 0.008, price: 0.1}
  reactive_share: [0.05, 0.2]  # of a 230 kV cable's rating
  route_factor: 1.3  # cable length over distance
  east_import_max_mw: 600
  north_generation_min_mw: 450
  intertie: {import_mw: 100, export_mw: 50}

combined_cycle:
  source: assumed
  capacity_mw: [370, 430]
  min_stable_share: [0.45, 0.55]
  ramp_mw_per_min: [10, 14]
  inertia_s: [5.8, 6.8]  # MW·s for each MW of capacity
  droop: 0.04
  governor_time_s: [3, 6]
  price: [85, 185]  # of the minimum stable load
  fixed_cost_per_h: [2000, 3500]
  blocks: [{share: 0.45, markup: 1.05}, {share: 0.35, markup: 1.15}, {share: 0.2, markup: 1.4}]
  steam_share: 0.35
  start_share: 0.85
  online_at_start: 13
  must_run: 4
  # `envelope` is the reserve at low, medium and high load.
  primary: {share: 0.11, price: [3, 10], proportion: 0.2, envelope: [0.11, 0.10, 0.06]}
  contingency: {share: 0.3, price: [1, 6], proportion: 0.6, envelope: [0.30, 0.25, 0.11]}
  lower: {share: 0.05, price: [0.5, 2]}
  regulation: {share: 0.04, price: [8, 25]}
  regulation_range: [0.6, 0.97]
  short_term_share: 1.03  # output plus reserve, for minutes

# Plant with one energy block at `price` and another at `top_price`, and one block of each `offers`.
other_plant:
  source: assumed
  kinds:
    - {prefix: ST, buses: [PS3], price: 210, top_price: 260,
       fields: {technology: steam, capacity_mw: 250, min_stable_mw: 80, ramp_up_mw_per_min: 3,
                ramp_down_mw_per_min: 4, inertia_mws: 1100, fixed_cost_per_h: 1500,
                synchronised: false, start_mw: 0},
       offers: {primary: {mw: 20, price: 6}, contingency: {mw: 30, price: 3}}}
    - {prefix: OCGT, buses: [PS5, PS7], price: 280, top_price: 450,
       fields: {technology: open cycle, capacity_mw: 110, ramp_up_mw_per_min: 12,
                ramp_down_mw_per_min: 12, synchronised: false, start_mw: 0},
       offers: {contingency: {mw: 60, price: 9}}}
    - {prefix: WTE, buses: [WD1, WD2, ND1], price: 0, top_price: 20,
       fields: {technology: waste, capacity_mw: 60, offered_capacity_mw: 55, inertia_mws: 220,
                risk: false}}
    - {prefix: COGEN, buses: [WD3], price: 60, top_price: 95,
       fields: {technology: cogeneration, capacity_mw: 25, absorb_mw: 10, inertia_mws: 100,
                risk: false, secondary_risk: true},
       offers: {energy: {mw: -10, price: 30}}}
    - {prefix: RETIRED, buses: [PS3], price: 190, top_price: 240,
       fields: {technology: steam, capacity_mw: 250, inertia_mws: 1100, in_service: false}}
  condenser: {inertia_mws: 1500, price: 0.2}  # $/h for each MW·s

solar:
  source: assumed
  farms: 12
  capacity_mw: [280, 360]
  clear_sky_share: 0.88
  sunrise_h: 7
  sunset_h: 19
  cloud: [0.9, 1.0]
  price: 0

batteries:
  source: assumed
  sizes_mw: [100, 100, 50, 50]
  hours: 2
  fields: {start_soc: 0.6, min_soc: 0.1, max_soc: 0.95, charge_efficiency: 0.94,
           discharge_efficiency: 0.94, start_mw: 0, ramp_up_mw_per_min: 60, ramp_down_mw_per_min: 60}
  energy_share: 0.25
  charge_price: [138, 146]
  discharge_price: [160, 168]
  ffr: {share: 0.6, price: [6, 26]}
  contingency: {share: 0.2, price: [5, 9]}
  lower: {share: 0.4, price: [1, 3]}
  regulation: {share: 0.15, price: [10, 20]}
  grid_forming: {inertia_s: 8, price: 0.08}  # the first battery; $/h for each MW·s
