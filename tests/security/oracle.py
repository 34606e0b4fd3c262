"""What frequency would really do, by numerical integration.

This works from the case and the result tables alone. It imports nothing from mce and uses no closed
form, so it can judge the constraints.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint

# Neighbouring times are 0.7% apart. The last is long after any response or load relief has settled.
TIMES = np.geomspace(2e-3, 3000, 2000)
UNDER, OVER = 1, -1


class Event(NamedTuple):
    name: str
    #: UNDER loses supply, and OVER loses demand.
    sign: int
    island: frozenset
    members: frozenset
    #: The secondary risks among the members, which only follow the others.
    followers: frozenset = frozenset()


class Reached(NamedTuple):
    #: The loss before any secondary risk follows.
    first_mw: float
    loss_mw: float
    inertia_mws: float
    response_mw: float
    deviation_hz: float
    settled_hz: float
    rocof_hz_per_s: float


def integrate(two_h, damping, loss, mw, speeds, times=TIMES):
    """Hz at each time (rows) in each system (columns); `mw` has a column for each speed.

    The state is each speed's lag, as a share of its full response, and then each frequency.
    """
    tau, delay = np.reshape(speeds, (-1, 2)).T
    lags, two_h = len(tau), np.asarray(two_h, dtype=float)
    slopes = np.diag(np.concatenate((-1 / tau, -damping / two_h)))
    slopes[lags:, :lags] = np.reshape(mw, (len(two_h), lags)) / two_h[:, None]
    state, traces = np.zeros(len(slopes)), []
    edges = sorted({0.0, *delay[delay < times[-1]], times[-1]})
    for start, end in pairwise(edges):
        push = np.concatenate(((delay <= start) / tau, -loss / two_h))
        path = odeint(
            lambda y, t, push=push: slopes @ y + push,
            state,
            [start, *times[(times > start) & (times <= end)], end],
            Dfun=lambda y, t: slopes,
            rtol=1e-9,
            atol=1e-12,
        )
        state = path[-1]
        traces.append(path[1:-1, lags:])
    return np.vstack(traces)


class System:
    """A case in one period, as the swing equation sees it."""

    def __init__(self, case, period=None):
        self.case, self._at = case, 0 if period is None else case.periods.index(period)
        self.nominal_hz = case.settings.nominal_hz
        tables = ("generators", "storage", "interties", "dispatchable_loads", "loads")
        self.table = {row.id: table for table in tables for row in getattr(case, table)}
        self.row = {row.id: row for table in tables for row in getattr(case, table)}
        self.island = {bus.id: frozenset([bus.id]) for bus in case.buses}
        for line in case.lines:
            if self.value("lines", line, "in_service"):
                joined = self.island[line.from_bus] | self.island[line.to_bus]
                self.island |= dict.fromkeys(joined, joined)
        self.module = {entry.kind: entry for entry in case.frequency}
        #: (facility, product) -> the sign that it answers, and its time constant and delay.
        self.timed = {}
        own = {(row.facility, row.product): row for row in case.reserve_capability}
        for product in (row for row in case.reserve_classes if row.time_constant_s):
            for key in {(o.facility, o.product) for o in case.offers if o.product == product.id}:
                stated = own.get(key, product)
                delay = product.delay_s if stated.delay_s is None else stated.delay_s
                speed = stated.time_constant_s or product.time_constant_s, delay
                self.timed[key] = UNDER if product.direction == "raise" else OVER, speed
        self.speeds = sorted({speed for _, speed in self.timed.values()})
        self.events = list(self._events())

    def value(self, table, row, name):
        series = self.case.series.get(f"{table}.{name}")
        if series and row.id in series.ids:
            return series.values[self._at, series.ids.index(row.id)]
        return getattr(row, name)

    def stated(self, facility, name):
        return self.value(self.table[facility], self.row[facility], name)

    def setting(self, kind, name):
        return getattr(self.module.get(kind), name, None)

    def limit_hz(self, sign):
        under = self.setting("nadir", "limit_hz")
        classes = self.case.reserve_classes
        lowers = any(row.direction == "lower" and row.time_constant_s for row in classes)
        if sign == UNDER:
            return under
        return self.setting("nadir", "over_limit_hz") or (under if lowers else None)

    def _events(self):
        faults = {name: {name} for name in self.row if self.stated(name, "risk")}
        for row in self.case.trip_groups:
            faults.setdefault(row.group, set()).add(row.facility)
        secondary = {row.id for row in self.case.generators if row.secondary_risk}
        for name, members in faults.items():
            for island in {self.island[self.row[member].bus] for member in members}:
                here = {f for f in self.row if self.row[f].bus in island}
                kinds = {self.table[member] for member in members & here}
                if kinds & {"generators", "storage", "interties"}:
                    followers = frozenset((secondary - members) & here)
                    yield Event(name, UNDER, island, followers | (members & here), followers)
                if kinds != {"generators"}:
                    yield Event(name, OVER, island, frozenset(members & here))

    def survivors(self, event):
        return {f for f, row in self.row.items() if row.bus in event.island} - event.members

    def damping(self, event):
        loads = (f for f in self.survivors(event) if self.table[f] == "loads")
        relief = self.case.settings.load_relief_per_hz * sum(
            max(self.stated(f, "mw"), 0) for f in loads
        )
        return relief + sum(b.damping_mw_per_hz for b in self.case.buses if b.id in event.island)

    def inertia(self, event, spinning):
        """`spinning` is each facility's kinetic energy."""
        buses = (bus for bus in self.case.buses if bus.id in event.island)
        fixed = sum(self.value("buses", bus, "inertia_mws") for bus in buses)
        return fixed + sum(spinning.get(f, 0) for f in self.survivors(event))

    def responders(self, event):
        """Each (facility, product) that answers the event, with its place in `speeds`."""
        left = self.survivors(event)
        return {
            key: self.speeds.index(speed)
            for key, (sign, speed) in self.timed.items()
            if sign == event.sign and key[0] in left
        }


def replay(case, results, scenario=None, period=None):
    """{Event: Reached} for every event that loses something under the cleared schedule."""
    system = System(case, period)

    def rows(name):
        table = results[name]
        for column, wanted in (("scenario", scenario), ("period", period)):
            table = table if wanted is None else table[table[column] == wanted]
        return list(table.itertuples())

    output = {row.id: -system.stated(row.id, "mw") for row in case.loads}
    awards = {(row.facility, row.product): row.mw for row in rows("reserves")}
    spinning = {f: mw for (f, product), mw in awards.items() if product == "inertia"}
    for row in rows("dispatch"):
        output[row.facility] = row.mw
        if row.kind == "generator" and (own := system.stated(row.facility, "inertia_mws")):
            if not system.stated(row.facility, "min_stable_mw"):
                share = system.stated(row.facility, "synchronised")
            else:
                share = row.commitment if case.settings.commitment == "relaxed" else row.mw > 1e-6
            spinning[row.facility] = own * share * system.stated(row.facility, "in_service")

    losses = {e: e.sign * sum(output[f] for f in e.members) for e in system.events}
    events = [event for event, loss in losses.items() if loss > 1e-4]
    if not events:
        return {}
    mw = np.zeros((len(events), len(system.speeds)))
    for at, event in enumerate(events):
        for key, speed in system.responders(event).items():
            mw[at, speed] += awards[key]
    loss, damping, inertia = np.array(
        [(losses[e], system.damping(e), system.inertia(e, spinning)) for e in events]
    ).T
    two_h = 2 * inertia / system.nominal_hz
    hz = integrate(two_h, damping, loss, mw, system.speeds)
    # With no damping, frequency comes back if the response has even a kilowatt to spare.
    returns = (damping == 0) & (mw.sum(axis=1) + 1e-3 > loss)
    return {
        event: Reached(
            first_mw=loss[at] - sum(output[f] for f in event.followers),
            loss_mw=loss[at],
            inertia_mws=inertia[at],
            response_mw=mw[at].sum(),
            deviation_hz=event.sign * hz[:, at].min(),
            settled_hz=0 if returns[at] else event.sign * min(hz[-1, at], 0),
            rocof_hz_per_s=-event.sign * loss[at] / two_h[at],
        )
        for at, event in enumerate(events)
    }


def breaches(case, reached):
    """{(event, what): by how much} for each limit that is broken by over 1 mHz, 1 mHz/s or 1 kW."""
    system, found = System(case), {}
    for event, got in reached.items():
        sizes = {"rocof": (got.rocof_hz_per_s, system.setting("rocof", "limit_hz_per_s"))}
        if limit_hz := system.limit_hz(event.sign):
            share = system.setting("nadir", "min_response_share") or 0
            sizes["extreme"] = got.deviation_hz, limit_hz
            sizes["settled"] = got.settled_hz, system.setting("nadir", "steady_state_limit_hz")
            sizes["share"] = share * got.loss_mw, got.response_mw
        for what, (size, limit) in sizes.items():
            if limit is not None and abs(size) > limit + 1e-3:
                found[event.name, what] = abs(size) - limit
    return found
