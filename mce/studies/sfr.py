"""What `mce sfr` answers: each of Susanto et al.'s questions that its flags are enough for."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mce.dynamics import EquivalentLag, Lag, Ramp, SfrModel
from mce.dynamics.equivalent import equivalent_for

Row = dict[str, Any]


class Band(NamedTuple):
    shape: str
    mw: float
    time_s: float
    delay_s: float = 0.0

    def response(self) -> Lag | Ramp:
        return (Lag if self.shape == "lag" else Ramp)(self.mw, self.time_s, self.delay_s)


@dataclass(frozen=True)
class Question:
    model: SfrModel
    stated_bands: tuple[Band, ...]
    loss_mw: float | None
    limit_hz: float | None
    response_share: float | None

    @cached_property
    def bands(self) -> tuple[Band, ...]:
        """With a `response_share`, sized for the loss, or else for the largest loss."""
        if self.response_share is None:
            return self.stated_bands
        stated = [band.response() for band in self.stated_bands]
        loss = self._largest(stated) if self.loss_mw is None else abs(self.loss_mw)
        scale = self.response_share * loss / sum(band.mw for band in self.stated_bands)
        return tuple(band._replace(mw=band.mw * scale) for band in self.stated_bands)

    @cached_property
    def responses(self) -> dict[str, list[Lag | Ramp]]:
        """The response by each method that applies."""
        found = {"exact": [band.response() for band in self.bands]}
        if self._equivalent and self._pair:
            found["equivalent_lag"] = [self._equivalent.lag(*(band.mw for band in self._pair))]
        return found

    @cached_property
    def event_mw(self) -> float:
        """The loss that is traced: the one given, or else the largest."""
        return self._largest(self.responses["exact"]) if self.loss_mw is None else self.loss_mw

    def tables(self) -> dict[str, list[Row]]:
        """A figure is left out where the flags do not ask for it."""
        bands = [band._asdict() for band in self.bands]
        answers = [self._answers(method) for method in self.responses]
        if self.limit_hz is not None:
            slopes = self.model.sensitivities(
                self.limit_hz, self.responses["exact"], response_share=self.response_share
            )
            for row, per_mw, per_s in zip(bands, slopes.per_mw, slopes.per_time_s, strict=True):
                row |= {"loss_per_mw": float(per_mw), "loss_per_time_s": float(per_s)}
            answers[0]["loss_per_inertia_mws"] = float(slopes.per_inertia_mws)
            if slopes.per_response_share is not None:
                answers[0]["loss_per_response_share"] = float(slopes.per_response_share)
        if (total_mw := sum(band.mw for band in self.bands)) and self.event_mw:
            bound = self.model.time_constant_bound(total_mw / abs(self.event_mw))
            answers[0]["time_constant_bound_s"] = float(bound)
        if self._equivalent and self._pair:
            sizes = [band.mw for band in self._pair]
            answers[1] |= {
                "time_constant_s": float(np.asarray(self._equivalent.lag(*sizes).time_constant_s)),
                "a": self._equivalent.a,
                "b": self._equivalent.b,
                "mape_percent": float(self._equivalent.mape(*sizes)),
            }
        return {"answers": answers, "bands": bands}

    def _answers(self, method: Any) -> Row:
        model, response, loss = self.model, self.responses[method], self.event_mw
        time_s, deviation_hz = model.nadir(loss, response)
        row: Row = {
            "method": method,
            "loss_mw": loss,
            "deviation_hz": float(deviation_hz),
            "time_s": float(time_s),
            "rocof_hz_per_s": float(model.rocof(loss)),
            "steady_state_hz": float(model.steady_state(loss, response)),
        }
        if self.limit_hz is None:
            return row
        row["largest_loss_mw"] = self._largest(response)
        if self.loss_mw is not None:
            row["secure"] = bool(abs(deviation_hz) <= self.limit_hz + 1e-9)
            if self._pair:
                fast, slow = (band.response() for band in self._pair)
                share = model.least_ffr_share(loss, self.limit_hz, fast, slow, method=method)
                row["least_ffr_share"] = float(share)
        return row

    def _largest(self, response: list[Lag | Ramp]) -> float:
        assert self.limit_hz is not None
        share = self.response_share
        return float(self.model.largest_loss(self.limit_hz, response, response_share=share))

    @cached_property
    def _pair(self) -> list[Band] | None:
        """Exactly two bands, the faster first: the one that withholds less energy on its way up."""
        if len(self.bands) != 2 or not any(band.mw for band in self.bands):
            return None
        return sorted(self.bands, key=lambda b: b.delay_s + b.time_s / (1 + (b.shape == "ramp")))

    @cached_property
    def _equivalent(self) -> EquivalentLag | None:
        if not self._pair or any(band.shape != "lag" or band.delay_s for band in self._pair):
            return None
        return equivalent_for(*(band.time_s for band in self._pair))
