# Assumptions for `mce import rts-gmlc`. RTS-GMLC gives none of this: every value here is assumed by
# this project, and chosen so that the limits can always be met and bind in low-inertia hours.
settings:
  nominal_hz: 60
  load_relief_per_hz: 0.02  # 1.2% of load for each 1% of frequency

frequency:
  - {kind: nadir, limit_hz: 0.7}  # 59.3 Hz
  - {kind: rocof, limit_hz_per_s: 1.0}

# The two speeds are those of Susanto et al.'s example. Primary reserve alone must cover the largest
# risk, as in Singapore; FFR is bought only for what it does to the nadir.
reserve_classes:
  - {id: ffr, time_constant_s: 0.4, covers_risk: false}
  - {id: primary, time_constant_s: 2.0}

# By "Unit Type". A block is `share` of the unit's PMax. Its price is `price` plus `markup` times
# the unit's dearest energy price.
offers:
  CC:
    primary: {share: 0.20, price: 2, markup: 0.10}
    regulation: {share: 0.06, price: 4, markup: 0.15}
  STEAM:
    primary: {share: 0.15, price: 2, markup: 0.10}
    regulation: {share: 0.06, price: 4, markup: 0.15}
  CT:
    primary: {share: 0.25, price: 2, markup: 0.10}
  HYDRO:
    primary: {share: 0.25, price: 1.5}
    regulation: {share: 0.15, price: 3}
  WIND:
    ffr: {share: 0.12, price: 12}
    primary: {share: 0.10, price: 6}
  PV:
    ffr: {share: 0.10, price: 14}
  STORAGE:
    ffr: {share: 1.0, price: 3}
    regulation: {share: 0.5, price: 2}

# $/MWh. The battery charges below the first price and discharges above the second.
storage_prices: {charge: 12, discharge: 28}

# Unit types that run whenever they are in service. Start-up costs and minimum up and down times are
# no part of a one-period market, so any other unit may start or stop in any hour its ramp allows.
must_run: [NUCLEAR]
