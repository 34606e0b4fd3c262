"""The `islanding` module: each island survives a separation (Thorncraft et al.).

The disturbance is an island's net import. The paper's (20) to (23) and (28) to (31) take its
export instead, which holds back the wrong side: see docs/islanding.md.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import field_validator

from mce.case.fields import REQUIRED, Id, field, number
from mce.case.schema import Case
from mce.prepare.arrays import Floats, Ints, ints
from mce.prepare.period import PeriodData
from mce.security.named_lines import as_list, check_lines
from mce.security.protocol import Assessment, Limits, SecurityModule, SharedSlack
from mce.security.schedule import Context, Linear, Schedule, unpack
from mce.security.separation import Separation, Zone, ZoneDynamics

#: The violation: MW of transfer that the islands could not stand to lose.
UNCOVERED = "IslandingTransfer"
_FAULTS = {
    "no inertia": ("IslandWithoutInertia", "has no inertia"),
    "unstable": ("UnstableIsland", "is unstable, with no governor and no damping"),
}
# The solver meets no row exactly, so a schedule is judged with this much to spare.
_TOLERANCE_MW = 1e-5


class Islanding(SecurityModule):
    """Limits the transfer over lines that may be lost together, and keeps governors in range."""

    kind: Id = "islanding"
    lines: tuple[Id, ...] = field(REQUIRED, "The lines and DC lines that are lost together.")
    limit_hz: float | None = number(None, "How far from nominal an island may swing.", gt=0)
    steady_state_limit_hz: float | None = number(None, "How far from nominal it may settle.", gt=0)
    rocof_limit_hz_per_s: float | None = number(None, "Its greatest rate of change.", gt=0)

    _one_line_is_a_list = field_validator("lines", mode="before")(as_list)

    def check(self, case: Case) -> Iterator[tuple[str, str]]:
        for message in check_lines(self.lines, case, with_dc_lines=True):
            yield "lines", message

    def limits(self, schedule: Schedule) -> list[Limits]:
        context, _ = unpack(schedule)
        # The rows are exact, so one set serves every schedule of the period.
        return context.for_period(
            ("islanding rows", self),
            lambda: [rows for zone in self._zones(context) for rows in self._rows(schedule, zone)],
        )

    def _rows(self, schedule: Schedule, island: ZoneDynamics) -> Iterator[Limits]:
        context, _ = unpack(schedule)
        data, columns, event = context.data, context.columns, event_name(self)
        imported = _net_import(schedule, self._separation(context), island.zone)

        def rows(name: str, clause: str, elements: Any, moves: Floats, upper: Floats) -> Limits:
            """`moves` times the net import is at most `upper`."""
            return Limits(
                name,
                clause,
                [f"{event}/{element}" for element in elements],
                np.tile(ints(imported.terms), (len(moves), 1)),
                np.outer(moves, list(imported.terms.values())),
                upper - moves * imported.constant,
                shared=SharedSlack(UNCOVERED, [event] * len(moves), np.abs(moves)),
            )

        # All three frequency limits bound the same transfer, so only the tightest can bind.
        if allowed := frequency_limits(self, island):
            mw, name, clause = min(allowed)
            yield rows(name, clause, [island.zone.name] * 2, np.array([1.0, -1.0]), np.full(2, mw))
        if island.fault:
            return
        if len(island.governors):
            at, moves = island.swings
            units, ones = island.governors[at], np.ones(len(at))
            ids, output = data.roster.ids[units], columns["Output"][units]
            up = rows("GovernorHeadroom", "Thorncraft (30)", ids, moves, island.ceiling[at])
            yield _plus(up, output, ones)
            commits, floor = data.ranges.commits[units], island.floor[at]
            down = rows("GovernorFootroom", "Thorncraft (30)", ids, -moves, -floor * ~commits)
            yield _plus(_plus(down, output, -ones), columns["Online"][units], floor * commits)
        if len(units := island.counted[data.ranges.commits[island.counted]]):
            size = data.ranges.ceiling[units]
            elements = [f"{event}/{unit}" for unit in data.roster.ids[units]]
            online = columns["Online"][units][:, None]
            yield Limits("IslandUnitOnline", "mce", elements, online, -size[:, None], -size)

    def assess(self, schedule: Schedule) -> Iterator[Assessment]:
        context, x = unpack(schedule)
        data, separation = context.data, self._separation(context)
        online = np.clip(np.round(x[context.columns["Online"]], 9), 0, 1)
        for zone in separation.zones:
            island = ZoneDynamics(data, zone, online)
            mw = _net_import(schedule, separation, zone).value
            judged = float(np.sign(mw) * max(abs(mw) - _TOLERANCE_MW, 0))
            secure = all(abs(judged) <= most for most, _, _ in frequency_limits(self, island))
            if not island.fault:
                at, moves = island.swings
                units = island.governors[at]
                reached = x[context.columns["Output"][units]] + moves * judged
                share = np.where(data.ranges.commits[units], online[units], 1)
                # A unit that is out of range already is another constraint's violation.
                beyond = np.where(
                    moves * judged > 0,
                    reached - island.ceiling[at],
                    island.floor[at] * share - reached,
                )
                secure &= not judged or bool((beyond <= _TOLERANCE_MW).all())
            deviation, rocof = _reached(island, mw if judged else 0.0)
            yield Assessment(
                event_name(self), secure, zone.name, abs(mw), island.inertia_mws, deviation, rocof
            )

    def notes(self, schedule: Schedule) -> Iterator[str]:
        context, _ = unpack(schedule)
        return remarks(self, context.data, self._separation(context), self._zones(context))

    def _separation(self, context: Context) -> Separation:
        return context.for_topology(
            ("separation", self.lines), lambda: Separation(context.data, self.lines)
        )

    def _zones(self, context: Context) -> list[ZoneDynamics]:
        return context.for_period(
            ("zones", self.lines),
            lambda: [ZoneDynamics(context.data, zone) for zone in self._separation(context).zones],
        )


def event_name(module: Islanding) -> str:
    return module.id or "+".join(module.lines)


def frequency_limits(module: Islanding, island: ZoneDynamics) -> list[tuple[float, str, str]]:
    """The most MW that the island may exchange under each limit, with its name and clause."""
    if island.fault:
        return [(0.0, _FAULTS[island.fault][0], "mce")]
    found = island.coefficients
    assert found
    limits = (
        (module.limit_hz, found.M, "IslandNadirLimit", "Thorncraft (27)"),
        (module.steady_state_limit_hz, found.K, "IslandSteadyStateLimit", "Thorncraft (19)"),
        (module.rocof_limit_hz_per_s, found.L, "IslandRocofLimit", "Thorncraft (24)"),
    )
    return [(-limit / per_mw, name, clause) for limit, per_mw, name, clause in limits if limit]


def remarks(
    module: Islanding, data: PeriodData, separation: Separation, islands: list[ZoneDynamics]
) -> Iterator[str]:
    event = event_name(module)
    if not islands:
        yield f"losing {event} separates nothing in this period, so it sets no limit"
    for island in islands:
        if island.fault:
            why = _FAULTS[island.fault][1]
            yield f"after losing {event}, island {island.zone.name} {why}: it may exchange nothing"
    for facility in data.tables.generators.id[separation.straddlers] if islands else ():
        yield f"{facility} has turbines on both sides of {event}, so neither island counts on it"


def _net_import(schedule: Schedule, separation: Separation, zone: Zone) -> Linear:
    """What the lost lines deliver at the zone's own ends of them."""
    context, x = unpack(schedule)
    data, columns, count = context.data, context.columns, len(separation.lines)
    sends, receives = 1.0 * zone.ends.T
    terms = dict(
        zip(columns["LineFlow"][separation.lines], (receives - sends)[:count], strict=True)
    )
    # Flow is taken at the midpoint, and each end bears half of the loss.
    loss = dict(zip(data.lines.curves.branch, columns["LineLoss"], strict=True))
    for line, borne in zip(separation.lines, (receives + sends)[:count] / 2, strict=True):
        if line in loss:
            terms[loss[line]] = -borne
    links, lost = data.tables.dc_lines, separation.dc_lines
    delivered = receives[count:] * (1 - links.loss_fraction[lost]) - sends[count:]
    terms |= dict(zip(columns["DcFlow"][lost], delivered, strict=True))
    constant = -float(receives[count:] @ links.fixed_loss_mw[lost])
    terms = {int(column): float(weight) for column, weight in terms.items() if weight}
    return Linear(terms, constant, constant + sum(x[c] * weight for c, weight in terms.items()))


def _plus(rows: Limits, columns: Ints, weights: Floats) -> Limits:
    """One more term in each row."""
    return replace(
        rows,
        columns=np.column_stack((rows.columns, columns)),
        weights=np.column_stack((rows.weights, weights)),
    )


def _reached(island: ZoneDynamics, mw: float) -> tuple[float, float]:
    """The extreme deviation and the first rate of change when `mw` of import is lost."""
    if not mw:
        return 0.0, 0.0
    if island.coefficients:
        return island.coefficients.M * mw, island.coefficients.L * mw
    unbounded = -float(np.sign(mw)) * np.inf
    # With no inertia frequency moves at once, and only damping holds it.
    deviation = -mw / island.damping if island.damping else unbounded
    rate = -mw * island.nominal_hz / 2 / island.inertia_mws if island.inertia_mws else unbounded
    return deviation, rate
