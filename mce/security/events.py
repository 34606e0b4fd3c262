"""The trips that `nadir` and `rocof` guard against, as linear functions of the schedule.

An event takes away its facilities' output, and with it their inertia and their response.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from mce.prepare.arrays import ABSENT, Floats, Ints, ints, total_by
from mce.prepare.reserves import band_speeds
from mce.security.schedule import Context

#: The sign of output that an event loses: supply for under-frequency, demand for over-frequency.
UNDER, OVER = 1, -1
#: A loss is judged this much smaller than it is, because the solver meets no row exactly.
TOLERANCE_MW = 1e-5


@dataclass(frozen=True, eq=False)
class Sums:
    """One weighted sum of variables for each event. Short rows are padded with zero weights."""

    columns: Ints
    weights: Floats

    def at(self, x: Floats) -> Floats:
        total: Floats = (self.weights * x[self.columns]).sum(axis=1)
        return total


def _padded(rows: list[list[Any]], dtype: type) -> Any:
    array: Any = np.zeros((len(rows), max(map(len, rows), default=0)), dtype=dtype)
    for at, row in enumerate(rows):
        array[at, : len(row)] = row
    return array


def _sums(rows: list[list[tuple[int, float]]]) -> Sums:
    columns, weights = ([[term[part] for term in row] for row in rows] for part in (0, 1))
    return Sums(_padded(columns, np.intp), _padded(weights, float))


class Events:
    """All events of one direction. Each lies within one island."""

    def __init__(self, context: Context, sign: int) -> None:
        data, columns = context.data, context.columns
        roster, self.sign = data.roster, sign
        found = _find_events(context, sign)
        self.names = np.array([name for name, _, _, _ in found], dtype=object)
        self.island = ints(island for _, island, _, _ in found)
        self.island_names = np.array(data.topology.islands, dtype=object)[self.island]
        self.bands = np.flatnonzero(roster.band_raises == (sign == UNDER))
        band_at = {band: at for at, band in enumerate(self.bands.tolist())}
        responses = defaultdict(list)
        for service in np.flatnonzero(np.isin(roster.band, self.bands)):
            responses[roster.provider[service]].append(service)
        totals = columns["Response"].reshape(len(data.topology.islands), len(roster.band_names))
        own_inertia = data.tables.generators.inertia_mws

        loss, trigger, inertia, response, band, shed = [], [], [], [], [], []
        for _, island, first, following in found:
            members = first + following
            loss.append([(columns["Output"][f], float(sign)) for f in members])
            trigger.append(loss[-1][: len(first)])
            shed.append([(columns["Output"][f], -1.0) for f in members if f >= roster.loads.start])
            spinning = [f for f in members if f < len(own_inertia) and own_inertia[f]]
            sold = [s for f in members if (s := roster.inertia_of[f]) != ABSENT]
            inertia.append(
                [(columns["Inertia"][island], 1.0)]
                + [(columns["Online"][f], -own_inertia[f]) for f in spinning]
                + [(columns["Award"][s], -1.0) for s in sold]
            )
            gone = [s for f in members for s in responses[f]]
            response.append(
                [(column, 1.0) for column in totals[island, self.bands]]
                + [(columns["Award"][s], -1.0) for s in gone]
            )
            band.append([*range(len(self.bands)), *(band_at[roster.band[s]] for s in gone)])
        self.loss, self.trigger, self.shed = _sums(loss), _sums(trigger), _sums(shed)
        self.inertia, self.response = _sums(inertia), _sums(response)
        #: For each term of `response`, its place among `bands`.
        self.term_band: Ints = _padded(band, np.intp)
        self._by_band = self.response.weights[..., None] * (
            self.term_band[..., None] == np.arange(len(self.bands))
        )

    def __len__(self) -> int:
        return len(self.names)

    def band_mw(self, x: Floats) -> Floats:
        """The response of each speed that is left after each event."""
        mw: Floats = np.maximum(
            (x[self.response.columns][..., None] * self._by_band).sum(axis=1), 0
        )
        return mw

    def happen(self, x: Floats, secure: Any) -> Any:
        """Which events are worth a row of results: not the trip of a unit that makes nothing."""
        return (self.trigger.at(x) > TOLERANCE_MW) | ~secure


def events(context: Context, sign: int) -> Events:
    inertia = context.data.tables.generators.inertia_mws.tobytes()
    return context.for_topology(("events", sign, inertia), lambda: Events(context, sign))


def _find_events(context: Context, sign: int) -> list[tuple[str, int, list[int], list[int]]]:
    """Each event's name, its island, what trips first, and the secondary risks that follow."""
    data = context.data
    roster, structure, peak = data.roster, data.structure, data.roster.timeline.peak
    position, island = np.arange(roster.count), data.topology.facility_island.tolist()
    if sign == UNDER:
        can_lose = (position < roster.interties.stop) & (roster.gather(peak, "capacity_mw") != 0)
    else:
        can_lose = (position >= roster.storage.start) | (roster.gather(peak, "absorb_mw") > 0)
    secondary = np.flatnonzero(structure.secondary_risk & (sign == UNDER)).tolist()
    singles = {roster.ids[f]: [f] for f in np.flatnonzero(structure.risk).tolist()}
    found = []
    for name, members in (singles | roster.trip_groups).items():
        islands = sorted({island[f] for f in members if can_lose[f]} - {ABSENT})
        for here in islands:
            first = [f for f in members if island[f] == here]
            following = [f for f in secondary if island[f] == here and f not in first]
            label = name if len(islands) == 1 else f"{name}/{data.topology.islands[here]}"
            found.append((label, here, first, following))
    return found


def damping(context: Context, trips: Events, x: Floats) -> Floats:
    """D' after each event: the load relief of what load is left, and the buses' own damping."""
    tables, topology = context.data.tables, context.data.topology
    relief = tables.settings.load_relief_per_hz

    def by_island() -> Floats:
        load = total_by(topology.grid.load_bus, np.maximum(tables.loads.mw, 0), len(tables.buses))
        at_bus = relief * load + tables.buses.damping_mw_per_hz
        return total_by(topology.bus_island + 1, at_bus, len(topology.islands) + 1)[1:]

    return np.maximum(
        context.for_period("damping", by_island)[trips.island] - relief * trips.shed.at(x), 0
    )


def speeds(context: Context, trips: Events) -> tuple[Floats, Floats]:
    """The time constant and delay of each band that answers these events."""
    data = context.data
    tau, delay = context.for_period("speeds", lambda: band_speeds(data.roster, data.tables))
    return tau[trips.bands], delay[trips.bands]


def rocof(loss: Floats, inertia: Floats, nominal_hz: float) -> Floats:
    """The size of the first rate of change: Susanto et al. (10). Infinite with no inertia."""
    rate = np.full(len(loss), np.inf)
    np.divide(loss * nominal_hz / 2, inertia, out=rate, where=inertia > 1e-6)
    return np.where(loss > TOLERANCE_MW, rate, 0)
