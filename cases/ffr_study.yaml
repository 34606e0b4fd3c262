# Synthetic, as its case is.
description: A study for `mce batch` of what FFR saves as its volume and the inertia change.
case: nadir.yaml
scenarios:
  base:
  tight:
    set: {frequency.nadir.limit_hz: 1.0}
sweep:
  ffr: {scale: offers.product=ffr.mw, values: [0, 0.25, 1]}
  inertia: {set: buses.main.inertia_mws, values: [4000, 7000]}
