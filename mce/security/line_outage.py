"""The `line_outage` module: no line is overloaded after the loss of any one other (N-1)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from pydantic import field_validator

from mce.case.fields import Id, field, number
from mce.case.schema import Case
from mce.prepare.arrays import Bools, Floats, Ints, fill
from mce.security.named_lines import as_list, check_lines
from mce.security.outage_factors import OutageFactors
from mce.security.protocol import Limits, OutageFindings, SecurityModule, SharedSlack
from mce.security.schedule import Context, Schedule, unpack

NAME = "OutageFlowLimit"
# A flow this near its limit is at it, because the solver meets no row exactly.
_TOLERANCE_MW = 1e-5


@dataclass(frozen=True, eq=False)
class _Worst:
    """Lines at or over their limit in one direction, each after its worst outage."""

    sign: int
    line: Ints
    outage: Ints
    factor: Floats
    limit_mw: Floats


class LineOutage(SecurityModule):
    """Holds every flow within its emergency rating after each single line outage."""

    guards_frequency: ClassVar[bool] = False

    kind: Id = "line_outage"
    lines: tuple[Id, ...] | None = field(None, "The lines that may be lost. Default: all.")
    monitored: tuple[Id, ...] | None = field(
        None, "The lines whose flows are limited. Default: all that have a rating."
    )
    rating_factor: float = number(
        1, "The rating after an outage, as a multiple of the normal one.", ge=1, le=10
    )
    penalty: float | None = number(
        None, "$/MWh of a line's worst overload. Default: the market's `line_penalty`.", gt=0
    )

    _one_line_is_a_list = field_validator("lines", "monitored", mode="before")(as_list)

    def check(self, case: Case) -> Iterator[tuple[str, str]]:
        for name, lines in (("lines", self.lines), ("monitored", self.monitored)):
            if lines is not None:
                for message in check_lines(lines, case, with_dc_lines=False):
                    yield name, message
        varying = (case.series.get(f"lines.{name}") for name in ("rating_mw", "reverse_rating_mw"))
        unrated = {r.id for r in case.lines if r.rating_mw is None and r.reverse_rating_mw is None}
        unrated = unrated.difference(*(series.ids for series in varying if series))
        for line in self.monitored or ():
            if line in unrated:
                yield "monitored", f"{line!r} has no rating to hold it to"

    def limits(self, schedule: Schedule) -> Iterator[Limits]:
        """A line's rows share one slack, so only its worst outage can be broken beyond that."""
        context, x = unpack(schedule)
        ids, flow = context.data.tables.lines.id, context.columns["LineFlow"]
        for worst in self._worst(context, x):
            ones = np.ones(len(worst.line))
            yield Limits(
                NAME,
                "mce",
                ids[worst.line] + " after " + ids[worst.outage],
                np.column_stack((flow[worst.line], flow[worst.outage])),
                worst.sign * np.column_stack((ones, worst.factor)),
                worst.limit_mw,
                self.penalty or context.data.tables.market.line_penalty,
                shared=SharedSlack(NAME, ids[worst.line], ones),
            )

    def assess(self, schedule: Schedule) -> Iterator[OutageFindings]:
        context, x = unpack(schedule)
        ids, flow = context.data.tables.lines.id, x[context.columns["LineFlow"]]
        for worst in self._worst(context, x):
            mw = flow[worst.line] + worst.factor * flow[worst.outage]
            over = worst.sign * mw > worst.limit_mw + _TOLERANCE_MW
            finding = np.where(over, "overload", "binding").astype(object)
            limit_mw = worst.sign * worst.limit_mw
            yield OutageFindings(ids[worst.outage], finding, ids[worst.line], mw, limit_mw)
        if len(cut := self._splitting(context)):
            yield OutageFindings(ids[cut], "islanding", None, flow[cut], np.nan)

    def notes(self, schedule: Schedule) -> Iterator[str]:
        context, _ = unpack(schedule)
        if len(cut := context.data.tables.lines.id[self._splitting(context)]):
            named = ", ".join(cut[:5]) + f" and {len(cut) - 5} more" * (len(cut) > 5)
            yield (
                f"radial, so their outage is islanding, which line_outage does not guard: {named}"
            )

    def _worst(self, context: Context, x: Floats) -> Iterator[_Worst]:
        live, factors = self._factors(context)
        flow = x[context.columns["LineFlow"][live]]
        ratings = context.for_period(("ratings", self), lambda: self._ratings(context)[:, live])
        for sign, limit in zip((1, -1), ratings, strict=True):
            line, outage, factor = factors.worst(flow, limit, sign, _TOLERANCE_MW)
            if len(line):
                yield _Worst(sign, live[line], live[outage], factor, limit[line])

    def _ratings(self, context: Context) -> Floats:
        """Forward and reverse, less reactive flow as in D.10. Infinite where not monitored."""
        lines = context.data.tables.lines
        forward = fill(lines.rating_mw, np.inf)
        ratings = self.rating_factor * np.array([forward, fill(lines.reverse_rating_mw, forward)])
        mw = np.sqrt(np.maximum(ratings**2 - lines.reactive_mvar**2, 0))
        return np.where(_among(lines.id, self.monitored), mw, np.inf)

    def _splitting(self, context: Context) -> Ints:
        live, factors = self._factors(context)
        return live[factors.splitting]

    def _factors(self, context: Context) -> tuple[Ints, OutageFactors]:
        """The lines in service, and the factors among them."""
        data, grid = context.data, context.data.topology.grid

        def make() -> tuple[Ints, OutageFactors]:
            live = np.flatnonzero(data.topology.branch_in_service[: grid.real_branches])
            start, end = (grid.node_of_bus[buses[live]] for buses in grid.line_buses)
            lost = _among(data.tables.lines.id[live], self.lines)
            return live, OutageFactors(start, end, data.lines.reactance[live], lost)

        key = "outage factors", self.lines, data.lines.reactance.tobytes()
        return context.for_topology(key, make)


def _among(ids: Any, named: tuple[str, ...] | None) -> Bools:
    wanted = set(ids if named is None else named)
    return np.array([key in wanted for key in ids], dtype=bool)
