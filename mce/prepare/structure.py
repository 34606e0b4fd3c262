"""What decides a model's rows and columns. Periods with one structure share one model."""

from dataclasses import dataclass

import numpy as np

from mce.case.settings import Market
from mce.prepare.arrays import Bools, Ints, fill
from mce.prepare.grid import Grid
from mce.prepare.loss_curves import CurveShapes
from mce.prepare.reserves import response_periods
from mce.prepare.roster import Roster
from mce.prepare.timeline import Snapshot
from mce.prepare.topology import Topology

#: The steps of a violation group, cheapest first: (penalty, MW).
Ladder = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Structure:
    roster: Roster
    grid: Grid
    shapes: CurveShapes
    market: Market
    islands: int
    facility_island: Ints
    risk: Bools
    secondary_risk: Bools
    damping: Bools
    covers_risk: Bools
    #: Services that D.19.2 ties to the energy ramp.
    ramp_coupled: Ints
    ladders: dict[tuple[str, str | None], Ladder]

    def ladder(self, kind: str, element: str) -> Ladder:
        return self.ladders.get((kind, element)) or self.ladders[kind, None]


def structure_key(tables: Snapshot, topology: Topology) -> tuple[object, ...]:
    generators = tables.generators
    arrays = (
        topology.facility_island,
        generators.risk,
        generators.secondary_risk,
        generators.damping,
        tables.storage.risk,
        tables.interties.risk,
        tables.dispatchable_loads.risk,
        tables.loads.risk,
        tables.reserve_classes.covers_risk,
        tables.penalties.penalty,
        tables.penalties.max_mw,
    )
    return topology.grid, len(topology.islands), tables.market, *(a.tobytes() for a in arrays)


def derive_structure(
    roster: Roster, tables: Snapshot, topology: Topology, shapes: CurveShapes
) -> Structure:
    slow = response_periods(roster, tables) > tables.market.combined_ramp_threshold_s
    ramping_generator = roster.ramps_up & (roster.kind == "generator")
    return Structure(
        roster=roster,
        grid=topology.grid,
        shapes=shapes,
        market=tables.market,
        islands=len(topology.islands),
        facility_island=topology.facility_island,
        risk=roster.gather(tables, "risk", False),
        secondary_risk=roster.gather(tables, "secondary_risk", False),
        damping=roster.gather(tables, "damping", False),
        covers_risk=tables.reserve_classes.covers_risk,
        ramp_coupled=np.flatnonzero(slow & ramping_generator[roster.provider]),
        ladders=_ladders(tables),
    )


def _ladders(tables: Snapshot) -> dict[tuple[str, str | None], Ladder]:
    market, table = tables.market, tables.penalties
    single = {
        "energy_deficit": market.voll,
        "energy_excess": market.voll,
        "line": market.line_penalty,
        "facility": market.facility_penalty,
        "security": market.security_penalty,
    }
    stated: dict[tuple[str, str | None], Ladder] = {}
    sizes = fill(table.max_mw, np.inf)
    for at in np.lexsort((sizes, table.penalty)):
        key = table.kind[at], table.element[at]
        stated[key] = (*stated.get(key, ()), (float(table.penalty[at]), float(sizes[at])))
    return {(kind, None): ((penalty, np.inf),) for kind, penalty in single.items()} | stated
