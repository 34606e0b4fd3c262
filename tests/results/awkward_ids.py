"""A small market in which every name is one that some format would rather not take as text."""

from tests.support import generator, line, offer

IDS = ["<script>", "=1+1", "[bold]", "</script><b>x</b>", "001", "#N/A", "%{y}&amp;", "_x0041_"]
FAST = "<i>ffr</i>"


def awkward_market(periods=1):
    buses = IDS[:2]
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
            "loads.mw": {"time": list(range(1, periods + 1)), "city": [440] * periods},
        },
    }
