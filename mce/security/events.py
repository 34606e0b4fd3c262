"""The trips that `nadir` and `rocof` guard against, as linear functions of the schedule.

An event takes away its facilities' output, and with it their inertia and their response.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from mce.prepare.arrays import ABSENT, Floats, Ints, ints, total_by
from mce.prepare.reserves import band_speeds
from mce.security.protocol import Assessment
from mce.security.schedule import Context

#: The sign of output that an event loses: supply for under-frequency, demand for over-frequency.
UNDER, OVER = 1, -1
#: A loss is judged this much smaller than it is, because the solver meets no row exactly.
TOLERANCE_MW = 1e-5
#: Less inertia than this is none.
NO_INERTIA_MWS = 1e-3


class Measures(NamedTuple):
    """One number for each event; `band_mw` has a row for each speed."""

    #: What trips first, before any secondary risk follows.
    trigger: Floats
    loss: Floats
    inertia: Floats
    band_mw: Floats


_TRIGGER, _FOLLOWING, _INERTIA, _FIRST_BAND = range(4)


class Events:
    """All events of one direction. Each lies within one island.

    Each has a row of terms, `weights` times the variables in `columns`. A term belongs to the loss,
    to the inertia that is left, or to the response of one speed that is left. Short rows are padded
    with zero weights.
    """

    def __init__(self, context: Context, sign: int) -> None:
        data, columns = context.data, context.columns
        roster, self.sign = data.roster, sign
        found = _find_events(context, sign)
        self.names = np.array([name for name, _, _, _ in found], dtype=object)
        self.island = ints(island for _, island, _, _ in found)
        self.island_names = np.array(data.topology.islands, dtype=object)[self.island]
        self.bands = np.flatnonzero(roster.band_raises == (sign == UNDER))
        part_of = {band: _FIRST_BAND + at for at, band in enumerate(self.bands.tolist())}
        responses = defaultdict(list)
        for service in np.flatnonzero(np.isin(roster.band, self.bands)):
            responses[roster.provider[service]].append(service)
        totals = columns["Response"].reshape(len(data.topology.islands), len(roster.band_names))
        own_inertia, award = data.tables.generators.inertia_mws, columns["Award"]

        rows, shed = [], []
        for at, (_, island, first, following) in enumerate(found):
            row = [(_INERTIA, columns["Inertia"][island], 1.0)]
            row += [(part, totals[island, band], 1.0) for band, part in part_of.items()]
            for f in first + following:
                row.append((_TRIGGER if f in first else _FOLLOWING, columns["Output"][f], sign))
                row += [(part_of[roster.band[s]], award[s], -1.0) for s in responses[f]]
                if f < len(own_inertia) and own_inertia[f]:
                    row.append((_INERTIA, columns["Online"][f], -own_inertia[f]))
                if roster.inertia_of[f] != ABSENT:
                    row.append((_INERTIA, award[roster.inertia_of[f]], -1.0))
                if f >= roster.loads.start:
                    shed.append((at, roster.load_rows[f - roster.loads.start]))
            rows.append(row)
        terms = np.zeros((len(rows), max(map(len, rows), default=0), 3))
        for at, row in enumerate(rows):
            terms[at, : len(row)] = row
        part, self.weights = terms[..., 0].astype(np.intp), terms[..., 2].copy()
        self.columns: Ints = terms[..., 1].astype(np.intp)
        self._place = part * len(rows) + np.arange(len(rows))[:, None]
        self._shape = _FIRST_BAND + len(self.bands), len(rows)
        #: 1 for an island's total of inertia, -1 for what trips out of it, and else 0.
        self.inertia_signs: Floats = np.sign(self.weights) * (part == _INERTIA)
        self.is_response_total = (part >= _FIRST_BAND) & (self.weights > 0)
        #: Pairs of an event, and a row of the `loads` table that it trips.
        self.shed = ints(at for at, _ in shed), ints(load for _, load in shed)
        self._measured: tuple[Floats, Measures] | None = None

    def __len__(self) -> int:
        return len(self.names)

    def measure(self, x: Floats) -> Measures:
        # Limits, notes and results all ask about the same schedule.
        if self._measured is None or self._measured[0] is not x:
            self._measured = x, self._measure(x)
        return self._measured[1]

    def _measure(self, x: Floats) -> Measures:
        terms = (self.weights * x[self.columns]).ravel()
        sums = total_by(self._place.ravel(), terms, self._shape[0] * len(self)).reshape(self._shape)
        loss = sums[_TRIGGER] + sums[_FOLLOWING]
        return Measures(sums[_TRIGGER], loss, sums[_INERTIA], np.maximum(sums[_FIRST_BAND:], 0))

    def uncovered(self, per_mw: Floats | float, per_mws: Floats | float) -> Floats:
        """The weights of: the loss, less `per_mw` of each speed, less `per_mws` of inertia."""
        worth = np.ones(self._shape)
        worth[_INERTIA], worth[_FIRST_BAND:] = -per_mws, -per_mw
        weights: Floats = self.weights * worth.take(self._place)
        return weights

    def report(
        self, context: Context, got: Measures, secure: Any, depth_hz: Floats | None = None
    ) -> Assessment:
        """Rows of results. The trip of a facility that makes nothing is not worth one."""
        shown = np.flatnonzero((got.trigger > TOLERANCE_MW) | ~secure)
        loss, inertia = got.loss[shown], got.inertia[shown]
        return Assessment(
            event=self.names[shown],
            secure=secure[shown],
            island=self.island_names[shown],
            loss_mw=loss,
            inertia_mws=inertia,
            deviation_hz=np.nan if depth_hz is None else self.sign * depth_hz[shown],
            rocof_hz_per_s=-self.sign * rocof(context, loss, inertia),
        )


def events(context: Context, sign: int) -> Events:
    def find() -> Events:
        inertia = context.data.tables.generators.inertia_mws.tobytes()
        return context.for_topology(("events", sign, inertia), lambda: Events(context, sign))

    return context.for_period(("events", sign), find)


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


def damping(context: Context, trips: Events) -> Floats:
    """D' after each event: the load relief of what load is left, and the buses' own damping."""
    tables, topology = context.data.tables, context.data.topology

    def make() -> Floats:
        relief = tables.settings.load_relief_per_hz * np.maximum(tables.loads.mw, 0)
        at_bus = total_by(topology.grid.load_bus, relief, len(tables.buses))
        at_bus = at_bus + tables.buses.damping_mw_per_hz
        by_island = total_by(topology.bus_island + 1, at_bus, len(topology.islands) + 1)[1:]
        event, load = trips.shed
        return np.maximum(by_island[trips.island] - total_by(event, relief[load], len(trips)), 0)

    return context.for_period(("damping", trips.sign), make)


def speeds(context: Context, trips: Events) -> tuple[Floats, Floats]:
    """The time constant and delay of each band (rows) that answers these events."""
    data = context.data
    tau, delay = context.for_period("speeds", lambda: band_speeds(data.roster, data.tables))
    return tau[trips.bands, None], delay[trips.bands, None]


def rocof(context: Context, loss: Floats, inertia: Floats) -> Floats:
    """The size of the first rate of change: Susanto et al. (10). Infinite with no inertia."""
    rate, nominal_hz = np.full(len(loss), np.inf), context.data.tables.settings.nominal_hz
    np.divide(loss * nominal_hz / 2, inertia, out=rate, where=inertia > 1e-6)
    return np.where(loss > TOLERANCE_MW, rate, 0)
