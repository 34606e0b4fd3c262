"""The `nadir` module: no trip takes frequency beyond a limit, by the exact closed form."""

from collections.abc import Iterator

import numpy as np

from mce.case.fields import REQUIRED, Id, number
from mce.dynamics.lag import LagSystem, Tangent
from mce.prepare.arrays import Floats
from mce.security.events import OVER, TOLERANCE_MW, UNDER, Events, damping, events, rocof, speeds
from mce.security.protocol import Assessment, Limits, SecurityModule
from mce.security.schedule import Context, Schedule, unpack

_NAMES = {
    UNDER: ("NadirLimit", "SteadyStateLimit", "MinimumResponse"),
    OVER: ("OverFrequencyLimit", "OverSteadyStateLimit", "MinimumLowerResponse"),
}
# Less inertia than this is none. The limit's slope in inertia is infinite at zero.
_NO_INERTIA_MWS = 1e-3
_STEEPEST_MW_PER_MWS = 100.0


class Nadir(SecurityModule):
    """Holds the extreme frequency after every event, with any number of speeds and delays."""

    kind: Id = "nadir"
    limit_hz: float = number(REQUIRED, "How far below nominal frequency may fall.", gt=0)
    over_limit_hz: float | None = number(
        None,
        "How far above nominal it may rise. Default: `limit_hz` if the case has a `lower` class "
        "with a time constant, and else no limit.",
        gt=0,
    )
    steady_state_limit_hz: float | None = number(None, "How far from nominal it may settle.", gt=0)
    min_response_share: float | None = number(
        None, "Response must be at least this share of each loss: 0.7 is the 70% rule.", gt=0, le=2
    )

    def limits(self, schedule: Schedule) -> Iterator[Limits]:
        context, x = unpack(schedule)
        for trips, limit_hz in self._directions(context):
            extreme, settled, minimum = _NAMES[trips.sign]
            system = _system(context, trips, x)
            yield _tangent_rows(
                extreme, context, trips, x, self._tangent(system, limit_hz), system, limit_hz
            )
            if self.steady_state_limit_hz:
                relief = system.damping * self.steady_state_limit_hz
                yield _response_rows(settled, "Susanto (9)", trips, 1, relief)
            if self.min_response_share:
                worth = 1 / self.min_response_share
                yield _response_rows(minimum, "Susanto (20)", trips, worth, np.zeros(len(trips)))

    def _tangent(self, system: LagSystem, limit_hz: float) -> Tangent:
        return system.tangent(limit_hz)

    def assess(self, schedule: Schedule) -> Iterator[Assessment]:
        context, x = unpack(schedule)
        nominal_hz = context.data.tables.settings.nominal_hz
        for trips, limit_hz in self._directions(context):
            system, loss, inertia = (
                _system(context, trips, x),
                trips.loss.at(x),
                trips.inertia.at(x),
            )
            judged, response = loss - TOLERANCE_MW, system.mw.sum(axis=1)
            with np.errstate(divide="ignore", invalid="ignore"):
                at_once = np.where(judged > 0, -judged / system.damping, 0)
            depth = np.where(inertia < _NO_INERTIA_MWS, at_once, system.nadir(judged)[1])
            secure = depth >= -limit_hz - 1e-6
            if self.steady_state_limit_hz:
                secure &= judged - response <= system.damping * self.steady_state_limit_hz
            if self.min_response_share:
                secure &= judged * self.min_response_share <= response
            shown = trips.happen(x, secure)
            yield Assessment(
                event=trips.names[shown],
                secure=secure[shown],
                island=trips.island_names[shown],
                loss_mw=loss[shown],
                inertia_mws=inertia[shown],
                deviation_hz=trips.sign * depth[shown],
                rocof_hz_per_s=-trips.sign * rocof(loss, inertia, nominal_hz)[shown],
            )

    def _directions(self, context: Context) -> Iterator[tuple[Events, float]]:
        if trips := events(context, UNDER):
            yield trips, self.limit_hz
        guards_over = self.over_limit_hz or not context.data.roster.band_raises.all()
        if guards_over and (trips := events(context, OVER)):
            yield trips, self.over_limit_hz or self.limit_hz


def _system(context: Context, trips: Events, x: Floats) -> LagSystem:
    inertia = np.maximum(trips.inertia.at(x), _NO_INERTIA_MWS)
    two_h = 2 * inertia / context.data.tables.settings.nominal_hz
    return LagSystem(two_h, damping(context, trips, x), trips.band_mw(x), *speeds(context, trips))


def _tangent_rows(
    name: str,
    context: Context,
    trips: Events,
    x: Floats,
    tangent: Tangent,
    system: LagSystem,
    limit_hz: float,
) -> Limits:
    """Loss <= the largest loss, as its tangent plane in response and inertia, in MW of loss."""
    inertia, scale = trips.inertia.at(x), 2 / context.data.tables.settings.nominal_hz
    spinning = inertia >= _NO_INERTIA_MWS
    # With no inertia frequency falls at once, and only damping holds it.
    per_mw = tangent.per_mw * spinning[:, None]
    per_mws = np.where(spinning, scale * tangent.slope, _STEEPEST_MW_PER_MWS)
    largest = np.where(spinning, tangent.largest_loss, system.damping * limit_hz)
    upper = largest - (per_mw * system.mw).sum(axis=1) - per_mws * inertia
    response = np.take_along_axis(per_mw, trips.term_band, axis=1) * trips.response.weights
    columns = np.hstack((trips.loss.columns, trips.response.columns, trips.inertia.columns))
    weights = np.hstack((trips.loss.weights, -response, -per_mws[:, None] * trips.inertia.weights))
    more = (scale * spinning * (tangent.most_slope - tangent.slope))[:, None]
    less = (scale * spinning * (tangent.slope - tangent.least_slope))[:, None]
    drift = None
    if system.damping.any():
        # The island's total adds to an event's inertia, and the tripped units' own takes from it.
        adds, sizes = trips.inertia.weights > 0, np.abs(trips.inertia.weights)
        drift = np.zeros_like(weights), np.zeros_like(weights)
        drift[0][:, -sizes.shape[1] :] = sizes * np.where(adds, more, less)
        drift[1][:, -sizes.shape[1] :] = sizes * np.where(adds, less, more)
    return Limits(name, "Susanto (11)", trips.names, columns, weights, upper, drift=drift)


def _response_rows(name: str, clause: str, trips: Events, worth: float, upper: Floats) -> Limits:
    """Loss - worth * response <= upper."""
    columns = np.hstack((trips.loss.columns, trips.response.columns))
    weights = np.hstack((trips.loss.weights, -worth * trips.response.weights))
    return Limits(name, clause, trips.names, columns, weights, upper)
