# Market parameters: the default of every field of a case's `market` section.
# source: "stated" in Appendix D of the Singapore market rules; "secondary", from third-party notes
# on the operator's rule-change papers; "published", seen in published prices; "reconstructed" from
# the appendix's definitions and general knowledge of the market; or "assumed" by this project.
voll: {value: 5000, source: reconstructed}
load_bid_multiple: {value: 10, source: stated in D.9A.3.2}
energy_price_min: {value: -4500, source: published}
energy_price_max: {value: 4500, source: published}
line_penalty: {value: 11000, source: reconstructed}
security_penalty: {value: 30000, source: reconstructed}
facility_penalty: {value: 100000, source: reconstructed}
frequency_penalty: {value: 4500, source: assumed}

primary_price_cap: {value: 4250, source: reconstructed}
primary_penalty_1: {value: 310, source: reconstructed}
primary_penalty_2: {value: 2550, source: reconstructed}
primary_penalty_3: {value: 4500, source: reconstructed}
primary_violation_proportion: {value: 0.2, source: stated in D.3}
primary_response_s: {value: 9, source: secondary}
primary_sustain_s: {value: 600, source: secondary}

contingency_price_cap: {value: 3250, source: reconstructed}
contingency_penalty_1: {value: 185, source: reconstructed}
contingency_penalty_2: {value: 1950, source: reconstructed}
contingency_penalty_3: {value: 3500, source: reconstructed}
contingency_violation_proportion: {value: 0.3, source: stated in D.3}
contingency_response_s: {value: 600, source: secondary}
contingency_sustain_s: {value: 1800, source: secondary}

regulation_price_cap: {value: 300, source: reconstructed}
regulation_penalty_1: {value: 305, source: reconstructed}
regulation_penalty_2: {value: 3000, source: reconstructed}
regulation_response_s: {value: 60, source: secondary}

ramping_time_minutes: {value: 10, source: stated in D.3}
combined_ramp_threshold_s: {value: 30, source: assumed}
status_data_life_s: {value: 1800, source: assumed}
medium_load_factor: {value: 0.75, source: stated in D.3}
high_load_factor: {value: 0.9, source: stated in D.3}
t1_margin: {value: 0.1, source: assumed}
unit_reverse_mw: {value: 0.001, source: assumed}
intertie_contribution: {value: 1, source: assumed}

loss_points: {value: 21, source: assumed}
additional_loss_points: {value: 2, source: assumed}
loss_correction_tolerance_mw: {value: 0.01, source: assumed}
loss_correction_rounds: {value: 20, source: assumed}
loss_curve_tolerance: {value: 0.002, source: assumed}
