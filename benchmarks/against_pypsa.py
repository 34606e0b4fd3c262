"""A week of RTS-GMLC, energy only, against PyPSA with the same HiGHS."""

import logging
import warnings

import pandas as pd
import pypsa

import mce
from benchmarks.measure import Ratio, best_of, check_agree, timed
from benchmarks.systems import PEAK_WEEK, energy_only, rts

PERIODS = 168


def network(case):
    """Each offer block is one PyPSA generator."""
    first = case.periods.index(PEAK_WEEK)

    def week(name):
        series = case.series[name]
        return pd.DataFrame(series.values[first : first + PERIODS], columns=list(series.ids))

    def table(rows):
        return pd.DataFrame([vars(row) for row in rows])

    net = pypsa.Network()
    net.set_snapshots(range(PERIODS))
    net.add("Bus", [bus.id for bus in case.buses])
    lines = table(case.lines).set_index("id")
    r, x = lines.resistance_pu, lines.reactance_pu
    ends = {"bus0": lines.from_bus, "bus1": lines.to_bus}
    net.add("Line", lines.index, **ends, x=(r**2 + x**2) / x, s_nom=lines.rating_mw)
    for link in case.dc_lines:
        ends = {"bus0": link.from_bus, "bus1": link.to_bus}
        net.add("Link", link.id, **ends, p_nom=link.max_mw, p_min_pu=link.min_mw / link.max_mw)
    loads = table(case.loads).set_index("id")
    net.add("Load", loads.index, bus=loads.bus, p_set=week("loads.mw")[loads.index])
    blocks, units = table(case.offers), table(case.generators).set_index("id")
    blocks.index = blocks.facility + "/" + blocks.index.astype(str)
    net.add(
        "Generator",
        blocks.index,
        bus=blocks.facility.map(units.bus),
        p_nom=blocks.mw,
        marginal_cost=blocks.price,
    )
    available = week("generators.capacity_mw")
    varying = blocks[blocks.facility.isin(available.columns)]
    shares = {name: available[block.facility] / block.mw for name, block in varying.iterrows()}
    net.generators_t.p_max_pu = pd.DataFrame(shares).clip(upper=1)
    return net


def optimise(net, spans):
    for snapshots in spans:
        # The direct interface is PyPSA's fastest way to HiGHS.
        net.optimize(snapshots, solver_name="highs", io_api="direct", output_flag=False)
    return (net.generators_t.p @ net.generators.marginal_cost).to_numpy()


def run():
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    case = energy_only(rts())
    net = network(case)
    (ours, results), (whole, costs) = best_of(
        3,
        lambda: mce.simulate(case, PEAK_WEEK, PERIODS),
        lambda: optimise(net, [net.snapshots]),
    )
    check_agree("PyPSA, one LP", results.summary.cost_per_h, costs)
    net = network(case)
    stepwise, costs = timed(lambda: optimise(net, ([at] for at in net.snapshots)))
    check_agree("PyPSA, period by period", results.summary.cost_per_h, costs)
    yield Ratio("PyPSA period by period / mce", stepwise, ours, least=100)
    yield Ratio("PyPSA with the week as one LP / mce", whole, ours, least=2)
