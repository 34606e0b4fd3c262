"""One cleared period's rows for each result table, in the order that the case lists things."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from mce.model.compiled import CompiledModel
from mce.prepare.arrays import ABSENT, Floats, total_by
from mce.prepare.facilities import end_soc
from mce.results.prices import EnergyPrices, energy_prices, service_prices
from mce.solve.cuts import ZERO_DUAL
from mce.solve.engine import RUNNING, Outcome

#: A table, a number of rows, and for each column one value or that many.
Rows = tuple[str, int, dict[str, Any]]
_VIOLATED_MW = 1e-6


class _Order:
    """Puts the sorted arrays back in the case's order."""

    def __init__(self, model: CompiledModel) -> None:
        roster, grid = model.structure.roster, model.structure.grid
        order, tables = roster.timeline.case_order, roster.timeline.static
        names = "generators", "storage", "interties", "dispatchable_loads"
        self.facility = np.concatenate(
            [span.start + order[name] for span, name in zip(roster.spans, names, strict=False)]
        )
        self.facility_ids, self.kinds = roster.ids[self.facility], roster.kind[self.facility]
        self.bus, self.bus_ids = order["buses"], tables.buses.id[order["buses"]]
        lossy = model.structure.shapes.branch
        self.artificial = lossy[lossy >= grid.real_branches]
        self.line = np.concatenate((order["lines"], len(grid.branches) + order["dc_lines"]))
        self.line_ids = np.array([*grid.branches, *tables.dc_lines.id], dtype=object)
        rank = np.argsort(
            np.concatenate((self.facility, np.arange(len(self.facility), roster.count)))
        )
        self.service = np.lexsort((roster.product, rank[roster.provider]))
        self.providers = roster.ids[roster.provider[self.service]]
        self.products = roster.products[roster.product[self.service]]
        covering = np.flatnonzero(model.structure.covers_risk)
        events = model.builder.families["LargestRisk"].labels
        self.risk_class = np.searchsorted(covering, [product for _, product in events])
        self.node = {name: at for at, name in enumerate(grid.nodes[: grid.real_nodes])}


_ORDERS: WeakKeyDictionary[CompiledModel, _Order] = WeakKeyDictionary()


def period_rows(outcome: Outcome) -> Iterator[Rows]:
    if (order := _ORDERS.get(outcome.model)) is None:
        order = _ORDERS[outcome.model] = _Order(outcome.model)
    violations = _violations(outcome)
    shortfall = np.zeros(len(outcome.data.topology.grid.nodes))
    for (name, element), (mw, _) in violations.items():
        if name == "DeficitGeneration":
            shortfall[order.node[element]] = mw
    prices = energy_prices(outcome, shortfall)
    flows, frequency = _flows(outcome, order), list(_frequency(outcome))
    error = _curve_error(outcome)
    yield "summary", 1, _summary(outcome, prices, violations, flows, frequency, error)
    yield _dispatch(outcome, order, prices)
    yield _prices(outcome, order, prices)
    yield flows
    yield from _services(outcome, order)
    yield from frequency
    yield from _constraints(outcome)
    for (name, element), (mw, paid) in violations.items():
        yield "violations", 1, {"name": name, "element": element, "mw": mw, "penalty": paid / mw}
    for note in _notes(outcome, error):
        yield "notes", 1, {"note": note}


def _summary(
    outcome: Outcome,
    prices: EnergyPrices,
    violations: dict[tuple[str, str], list[float]],
    flows: Rows,
    frequency: list[Rows],
    curve_error: float,
) -> dict[str, Any]:
    tables, parts = outcome.data.tables, outcome.model.cost_columns
    cost, curtailment = (
        outcome.cost[parts[k]] @ outcome.x[parts[k]] for k in ("cost", "curtailment_cost")
    )
    relaxed = tables.settings.commitment == "relaxed"
    return {
        "status": outcome.status,
        "cost_per_h": cost,
        "usep": prices.usep,
        "load_mw": tables.loads.mw.sum(),
        "loss_mw": flows[2]["loss_mw"].sum(),
        "violation_mw": sum(mw for mw, _ in violations.values()),
        "gap": outcome.gap,
        "secure": all(np.all(block["secure"]) for _, _, block in frequency),
        "curtailment_cost_per_h": curtailment,
        "penalty_per_h": sum(paid for _, paid in violations.values()),
        "inertia_mws": outcome.values("Inertia").sum(),
        "loss_correction_mw": outcome.loss_correction_mw,
        "loss_error_mw": curve_error,
        "commitment": tables.settings.commitment,
        "approximation": "relaxed commitment" if relaxed else None,
    }


def _dispatch(outcome: Outcome, order: _Order, prices: EnergyPrices) -> Rows:
    data, at = outcome.data, order.facility
    roster, output = data.roster, outcome.values("Output")
    commitment, start_soc, soc = np.full((3, roster.count), np.nan)
    commitment[roster.generators] = outcome.values("Online")
    if len(data.start.soc):
        start_soc[roster.storage] = data.start.soc
        soc[roster.storage] = end_soc(data.tables, data.start, output[roster.storage])
    online = data.ranges.may_spin.copy()
    online[roster.generators] = commitment[roster.generators] > RUNNING
    online |= np.abs(output) > RUNNING
    return (
        "dispatch",
        len(at),
        {
            "facility": order.facility_ids,
            "kind": order.kinds,
            "bus": data.tables.buses.id[data.topology.facility_bus[at]],
            "mw": output[at],
            "price": prices.facility[at],
            "online": online[at],
            "commitment": commitment[at],
            "start_mw": data.start.output[at],
            "start_soc": start_soc[at],
            "end_soc": soc[at],
        },
    )


def _prices(outcome: Outcome, order: _Order, prices: EnergyPrices) -> Rows:
    tables, topology, at = outcome.data.tables, outcome.data.topology, order.bus
    return (
        "prices",
        len(at),
        {
            "bus": order.bus_ids,
            "price": prices.bus[at],
            "raw_price": prices.raw[at],
            "island": np.array([*topology.islands, None], dtype=object)[topology.bus_island[at]],
            "load_mw": total_by(topology.grid.load_bus, tables.loads.mw, len(at))[at],
        },
    )


def _flows(outcome: Outcome, order: _Order) -> Rows:
    data, links = outcome.data, outcome.data.tables.dc_lines
    dc_flow = outcome.values("DcFlow")
    flow = np.concatenate((outcome.values("LineFlow"), dc_flow))
    loss = np.zeros(len(flow))
    loss[data.lines.curves.branch] = outcome.values("LineLoss")
    if len(links):
        loss[-len(links) :] = (
            links.fixed_loss_mw * data.topology.dc_in_service + links.loss_fraction * dc_flow
        )
    at = np.concatenate(
        (order.line, order.artificial[data.topology.branch_in_service[order.artificial]])
    )
    return "flows", len(at), {"line": order.line_ids[at], "mw": flow[at], "loss_mw": loss[at]}


def _curve_error(outcome: Outcome) -> float:
    curves = outcome.data.lines.curves
    true = curves.fixed_loss + curves.curvature * outcome.values("LineFlow")[curves.branch] ** 2
    return float(np.abs(outcome.values("LineLoss") - true).sum())


def _services(outcome: Outcome, order: _Order) -> Iterator[Rows]:
    data, prices, at = outcome.data, service_prices(outcome), order.service
    roster, islands = data.roster, data.topology.islands
    mw = outcome.values("Award")
    yield (
        "reserves",
        len(at),
        {
            "facility": order.providers,
            "product": order.products,
            "mw": mw[at],
            "price": prices.service[at],
        },
    )
    risk = np.full(len(roster.products), np.nan)
    if roster.classes:
        risk[:-2][data.structure.covers_risk] = _risks(outcome, order)
    risk[-2] = data.numbers.get("regulation_requirement", [0.0])[0]
    listed = np.concatenate((roster.timeline.case_order["reserve_classes"], [-2, -1]))
    for number, island in enumerate(islands):
        yield (
            "product_prices",
            len(listed),
            {
                "product": roster.products[listed],
                "island": island if len(islands) > 1 else None,
                "price": prices.product[number, listed],
                "raw_price": prices.raw[number, listed],
                "risk_mw": risk[listed],
            },
        )


def _risks(outcome: Outcome, order: _Order) -> Floats:
    """Each class's least Risk. The variable itself may sit higher where reserve is free."""
    covers, numbers = outcome.data.structure.covers_risk, outcome.data.numbers
    raw = outcome.values("RawRisk")
    largest = np.zeros(len(raw))
    rows = outcome.model.rows["LargestRisk"]
    if len(rows):
        which = order.risk_class
        np.maximum.at(largest, which, outcome.activity(rows) + raw[which])
    risk: Floats = np.maximum(
        numbers["risk_factor"][covers] * largest, numbers["minimum_risk"][covers]
    )
    return risk


def _frequency(outcome: Outcome) -> Iterator[Rows]:
    for module, assessment in outcome.assessments:
        block = {field.name: getattr(assessment, field.name) for field in fields(assessment)}
        count = 1 if isinstance(assessment.event, str) else len(assessment.event)
        yield "frequency", count, block | {"kind": module.kind, "module": module.id or module.kind}


def _constraints(outcome: Outcome) -> Iterator[Rows]:
    model = outcome.model
    price = np.abs(outcome.row_dual[model.limit_rows])
    binding = np.flatnonzero(price > ZERO_DUAL)
    name, clause, element = model.limit_names[binding].T
    yield (
        "constraints",
        len(binding),
        {"name": name, "clause": clause, "element": element, "shadow_price": price[binding]},
    )
    summed: dict[tuple[str, ...], float] = defaultdict(float)
    for cut, shadow_price in outcome.cuts:
        if shadow_price:
            summed[cut.key[1:]] += shadow_price
    if summed:
        name, clause, element = zip(*summed, strict=True)
        yield (
            "constraints",
            len(summed),
            {
                "name": name,
                "clause": clause,
                "element": element,
                "shadow_price": list(summed.values()),
            },
        )


def _violations(outcome: Outcome) -> dict[tuple[str, str], list[float]]:
    """MW and $/h, by constraint and element."""
    model, data = outcome.model, outcome.data
    found: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0, 0.0])

    def add(name: str, element: str, mw: float, penalty: float) -> None:
        found[name, element][0] += mw
        found[name, element][1] += mw * penalty

    amounts = outcome.x[model.slack_columns]
    for at in np.flatnonzero(amounts > _VIOLATED_MW):
        slack = model.builder.slacks[at]
        penalty = slack.penalty
        if slack.group is not None:
            whole = sum(
                outcome.x[model.column(item)] for item in model.builder.stepped[slack.group]
            )
            penalty = _mean_penalty(data.structure.ladder(*slack.group), whole)
        add(slack.name, slack.element, amounts[at], penalty or 0.0)
    for key, (mw, penalty) in outcome.breaches.items():
        add(key.name, key.element, mw, penalty)
    if data.tables.settings.line_relaxation:
        count = len(data.tables.lines)
        flow = outcome.values("LineFlow")[:count]
        flow = np.clip(flow, data.numbers["flow_min"][:count], data.numbers["flow_max"][:count])
        over = np.maximum(flow - data.lines.forward_limit, data.lines.reverse_limit - flow)
        for at in np.flatnonzero((over > _VIOLATED_MW) & data.topology.branch_in_service[:count]):
            add("LineRelaxation", data.tables.lines.id[at], over[at], 0.0)
    return found


def _mean_penalty(ladder: tuple[tuple[float, float], ...], mw: float) -> float:
    paid, left = 0.0, mw
    for penalty, size in ladder:
        paid += penalty * min(left, size)
        left = max(left - size, 0.0)
    return paid / mw


def _notes(outcome: Outcome, curve_error: float) -> Iterator[str]:
    data, topology = outcome.data, outcome.data.topology
    yield from outcome.notes
    if outcome.loss_correction_mw:
        yield "D.22 removed losses invented at negative prices: see loss_correction_mw"
    if (
        curve_error
        > data.tables.market.loss_curve_tolerance * data.numbers["forecast"].sum() + 1e-6
    ):
        yield "the loss curves are coarse (see loss_error_mw): more `loss_points` would help"
    if len(dead := data.tables.buses.id[topology.bus_island == ABSENT]):
        yield f"dead, so unpriced: bus {', '.join(dead[:10])}{', ...' * (len(dead) > 10)}"
    if len(topology.islands) > 1 and (
        data.structure.covers_risk.any() or data.roster.has_regulation
    ):
        yield "there are several islands, but reserve and regulation requirements are system-wide"
