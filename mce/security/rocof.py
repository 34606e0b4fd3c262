"""The `rocof` module: no trip changes frequency faster than a limit."""

from collections.abc import Iterator

import numpy as np

from mce.case.fields import REQUIRED, Id, number
from mce.security.events import OVER, TOLERANCE_MW, UNDER, events, rocof
from mce.security.protocol import Assessment, Limits, SecurityModule
from mce.security.schedule import Schedule, unpack

_NAMES = {UNDER: "RocofLimit", OVER: "RisingRocofLimit"}


class Rocof(SecurityModule):
    """Holds the first rate of change of frequency after every event, falling or rising."""

    kind: Id = "rocof"
    limit_hz_per_s: float = number(REQUIRED, "The greatest rate of change.", gt=0)

    def limits(self, schedule: Schedule) -> Iterator[Limits]:
        context, _ = unpack(schedule)
        mw_per_mws = 2 * self.limit_hz_per_s / context.data.tables.settings.nominal_hz
        for sign, name in _NAMES.items():
            if trips := events(context, sign):
                columns = np.hstack((trips.loss.columns, trips.inertia.columns))
                weights = np.hstack((trips.loss.weights, -mw_per_mws * trips.inertia.weights))
                yield Limits(
                    name, "Susanto (10)", trips.names, columns, weights, np.zeros(len(trips))
                )

    def assess(self, schedule: Schedule) -> Iterator[Assessment]:
        context, x = unpack(schedule)
        nominal_hz = context.data.tables.settings.nominal_hz
        for sign in _NAMES:
            if trips := events(context, sign):
                loss, inertia = trips.loss.at(x), trips.inertia.at(x)
                secure = loss - TOLERANCE_MW <= 2 * self.limit_hz_per_s * inertia / nominal_hz
                shown = trips.happen(x, secure)
                yield Assessment(
                    event=trips.names[shown],
                    secure=secure[shown],
                    island=trips.island_names[shown],
                    loss_mw=loss[shown],
                    inertia_mws=inertia[shown],
                    rocof_hz_per_s=-sign * rocof(loss, inertia, nominal_hz)[shown],
                )
