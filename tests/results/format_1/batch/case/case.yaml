format: 1
name: nadir
description: Synthetic.
settings: {period_minutes: 30.0, nominal_hz: 50.0, load_relief_per_hz: 0.04}
frequency:
- {kind: nadir, limit_hz: 1.25}
