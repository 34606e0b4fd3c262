"""A small market in which every name is one that some format would rather not take as text."""

from tests.support import generator, line, offer

IDS = ["<script>", "=1+1", "[bold]", "</script><b>x</b>", "001", "#N/A", "%{y}&amp;", "_x0041_"]
FAST = "<i>ffr</i>"


def awkward_market(periods=1):
    buses = IDS[:2]
    times = [f"2030-01-01T{at // 2:02}:{at % 2 * 30:02}" for at in range(periods)]
    return {
        "name": "</title><script>",
        "settings": {"load_relief_per_hz": 0.04},
        "buses": [{"id": bus, "inertia_mws": 1000} for bus in buses],
        "lines": [line(*buses)],
        "loads": [{"id": "city", "bus": buses[1], "mw": 0}],
        "generators": [generator(name, 100, buses[0], risk=name == IDS[0]) for name in IDS],
        "reserve_classes": [{"id": FAST, "time_constant_s": 0.5, "fast": True}],
        "offers": [
            *(offer(name, 10 + at, 50 + 50 * (at == 0)) for at, name in enumerate(IDS)),
            offer(IDS[1], 1, 50, FAST),
            offer(IDS[2], 2, 50, FAST),
        ],
        "frequency": [{"kind": "nadir", "id": "<u>nadir</u>", "limit_hz": 1}],
        "series": {
            "loads.mw": {"time": times, "city": [440] * periods},
        },
    }
