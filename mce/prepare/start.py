"""D.8.3 to D.8.6 and D.12 to D.12B: the state in which each facility starts a period."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mce.prepare.arrays import Bools, Floats, fill, total_by
from mce.prepare.roster import Roster
from mce.prepare.timeline import Snapshot, status_is_fresh

# The earlier schedules that each type falls back on, in order.
FALLBACKS: dict[str | None, tuple[str, ...]] = {
    None: ("real-time", "short-term", "pre-dispatch", "market-outlook"),
    "real-time": ("real-time", "short-term", "pre-dispatch"),
    "short-term": ("real-time", "short-term", "pre-dispatch"),
    "pre-dispatch": ("short-term", "pre-dispatch"),
    "market-outlook": ("pre-dispatch",),
}
_STARTS_FROM_STATUS = (None, "real-time", "short-term")
_RUNNING_MW = 1e-6


@dataclass(frozen=True, eq=False)
class State:
    """How a schedule left each facility, in the roster's order. NaN where it does not say."""

    output: Floats
    #: 1 or 0, for each generator.
    online: Floats
    #: For each storage facility.
    soc: Floats


#: The period just before the first, in earlier schedules, by schedule type.
Priors = Mapping[str, State]


@dataclass(frozen=True, eq=False)
class Start:
    #: ExpectedStartGeneration, or minus PriorScheduledPurchase. NaN leaves the ramps free.
    output: Floats
    #: ExpectedStartSoC.
    soc: Floats
    synchronised: Bools
    unit_synchronised: Bools
    remaining_s: float
    notes: tuple[str, ...]


class Starter:
    def __init__(self, roster: Roster) -> None:
        self.roster = roster
        varies = roster.timeline.varies
        # A series of start values is status data for every period, not only for the first.
        self._metered = np.zeros(roster.count, dtype=bool)
        self._metered[roster.generators] = varies("generators", "start_mw")
        self._metered[roster.storage] = varies("storage", "start_mw")
        self._metered[roster.buyers] = varies("dispatchable_loads", "start_mw")
        self._metered[roster.unit_facility[varies("units", "start_mw")]] = True
        self._metered_soc = varies("storage", "start_soc")
        self._stated_status = varies("generators", "synchronised")
        self._stated_unit_status = varies("units", "synchronised")

    def start(
        self,
        tables: Snapshot,
        before: Snapshot,
        bids: Floats,
        carried: State | None,
        priors: Priors,
    ) -> Start:
        """`before` is the previous period, whose ramp rates D.12.5 uses. `carried` is its result,
        or None in a run's first period. `bids` is each facility's total bid.
        """
        roster, settings, storage = self.roster, tables.settings, tables.storage
        schedule, first = settings.schedule, carried is None
        has_status = status_is_fresh(settings, tables.market) and (
            schedule in (_STARTS_FROM_STATUS if first else (None, "real-time"))
        )
        if carried is None:
            chain = [priors[kind] for kind in FALLBACKS[schedule] if kind in priors]
            real_time = priors.get("real-time")
        else:
            chain, real_time = [carried], carried

        stated = self._stated_output(tables)
        metered = (self._metered | first) & has_status
        purchases = -stated[roster.buyers]
        stated[roster.buyers] = np.where(first, np.nan, purchases)
        output = np.where(metered, stated, np.nan)
        inherited = np.isnan(output[roster.generators])
        online = np.full(len(inherited), np.nan)
        for state in chain:
            output, online = fill(output, state.output), fill(online, state.online)
        synchronised, units = self._status(tables, output, online, inherited | (not first))
        if schedule:
            output[: roster.storage.stop] = fill(output[: roster.storage.stop], 0)
        output[roster.buyers] = fill(output[roster.buyers], fill(purchases, -bids[roster.buyers]))

        prior = output if real_time is None else fill(real_time.output, output)
        ramping_time = tables.market.ramping_time_minutes
        expected = output
        if real_time is not None and metered.any():
            # D.12.5: from where it is, a facility heads for its last schedule.
            up, down = (
                fill(roster.gather(before, f"ramp_{way}_mw_per_min") * ramping_time, np.inf)
                for way in ("up", "down")
            )
            expected = np.minimum(np.maximum(prior, output - down), output + up)
            expected[roster.buyers] = output[roster.buyers]

        # D.12B.1: the last schedule goes on draining or filling the store for RampingTime.
        heading = fill(prior[roster.storage], 0)
        efficiency = np.where(
            heading > 0, 1 / storage.discharge_efficiency, storage.charge_efficiency
        )
        drift = heading * efficiency * ramping_time / 60 / storage.capacity_mwh
        soc = np.where((self._metered_soc | first) & has_status, storage.start_soc - drift, np.nan)
        for state in chain:
            soc = fill(soc, state.soc)
        notes = self._notes(expected, soc) if first else ()
        soc = np.minimum(np.maximum(fill(soc, storage.min_soc), storage.min_soc), storage.max_soc)

        seconds = 60 * settings.period_minutes
        if first and schedule in _STARTS_FROM_STATUS:
            seconds = min(seconds, settings.remaining_s or seconds)
        return Start(expected, soc, synchronised, units, seconds, notes)

    def _stated_output(self, tables: Snapshot) -> Floats:
        """StartGeneration from status data. D.8.3 builds a multi-unit facility's from its units."""
        roster, units = self.roster, tables.units
        stated: Floats = roster.gather(tables, "start_mw")
        if not len(units):
            return stated
        facility, gas = roster.unit_facility, units.kind == "gas"
        own_gas = total_by(facility[gas], units.start_mw[gas], roster.count)[facility]
        turbine = np.unique(units.id.astype(str), return_inverse=True)[1]
        all_gas = total_by(turbine, own_gas, len(units))[turbine]
        sharers = np.bincount(turbine)[turbine]
        share = np.divide(own_gas, all_gas, out=1 / sharers, where=all_gas != 0)
        from_units = total_by(facility, units.start_mw * np.where(gas, 1, share), roster.count)
        stated[facility] = fill(from_units, stated)[facility]
        return stated

    def _status(
        self, tables: Snapshot, output: Floats, online: Floats, inherits: Bools
    ) -> tuple[Bools, Bools]:
        """Who is synchronised. A commitment carries over; any other unit is as the case says, or
        synchronised because it is running.
        """
        roster, generators, facility = self.roster, tables.generators, self.roster.unit_facility
        synchronised: Bools = roster.gather(tables, "synchronised", True)
        stated, units = generators.synchronised, tables.units.synchronised
        if len(units):
            stated = stated.copy()
            stated[facility] &= total_by(facility, units, roster.count)[facility] > 0
        follows = inherits & ~np.isnan(online) & ~self._stated_status
        follows &= tables.settings.commitment != "given"
        running = stated | (output[roster.generators] > _RUNNING_MW)
        carried = np.where(generators.min_stable_mw > 0, online > 0, running)
        synchronised[roster.generators] = np.where(follows, carried, stated)
        if len(units):
            unit_follows = follows[facility] & ~self._stated_unit_status
            units = np.where(unit_follows, True, units) & synchronised[facility]
        return synchronised, units

    def _notes(self, output: Floats, soc: Floats) -> tuple[str, ...]:
        roster = self.roster
        free = np.count_nonzero(np.isnan(output) & (roster.ramps_up | roster.ramps_down))
        notes = [f"{free} facilities have no start_mw, so no ramp limit in this period"] * bool(
            free
        )
        if len(empty := roster.ids[roster.storage][np.isnan(soc)]):
            notes.append(f"no start_soc applies to {', '.join(empty)}: starting at min_soc (D.12B)")
        return tuple(notes)
