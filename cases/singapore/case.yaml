format: 1
name: singapore
description: A synthetic Singapore-sized day that uses all of Appendix D. FFR matters most at midday (period 27).
settings: {load_relief_per_hz: 0.02, regulation_requirement_mw: 110.0, minimum_regulation_mw: 40.0, system_load_response_max_mw: 150.0, inertia_rocof_hz_per_s: 0.5, line_relaxation: true}
market: {intertie_contribution: 1.2, loss_points: 11}
frequency:
- {kind: nadir, limit_hz: 0.65, steady_state_limit_hz: 0.3}
- {kind: rocof, limit_hz_per_s: 0.4}
