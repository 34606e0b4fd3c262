"""The tables and the plot of `mce sfr`."""

from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np

from mce.atomic import replacing
from mce.cli.terminal import figure, say, show, verdict
from mce.studies.sfr import Question, Row

_METHODS = {"exact": "exact", "equivalent_lag": "equivalent lag"}
# Each answer's label, its decimal places, and what to say if it is not a finite number.
_ANSWERS = {
    "loss_mw": ("loss, MW", 2, ""),
    "deviation_hz": ("extreme deviation, Hz", 5, "unbounded"),
    "time_s": ("time of the extreme, s", 3, "never turns"),
    "rocof_hz_per_s": ("RoCoF, Hz/s", 4, ""),
    "steady_state_hz": ("steady state, Hz", 4, "none"),
    "secure": ("within the limit", 0, ""),
    "largest_loss_mw": ("largest loss, MW", 2, ""),
    "loss_per_inertia_mws": ("  for one more MW·s", 5, ""),
    "loss_per_response_share": ("  for a unit of response share", 2, ""),
    "least_ffr_share": ("least FFR share", 4, "none will do"),
    "time_constant_bound_s": ("no gain from a lag quicker than, s", 3, "any"),
    "time_constant_s": ("time constant, s", 4, ""),
    "a": ("  fitted a", 5, ""),
    "b": ("  fitted b", 5, ""),
    "mape_percent": ("  MAPE of its response, %", 2, ""),
}
_BAND_COLUMNS = {
    "mw": ("MW", 2),
    "time_s": ("seconds", 3),
    "delay_s": ("delay s", 3),
    "loss_per_mw": ("largest loss: per MW", 4),
    "loss_per_time_s": ("per second", 2),
}
_EXACT, _EQUIVALENT, _LIMIT, _GREY = "#0072b2", "#e69f00", "#c0392b", "#666666"


def show_sfr(question: Question, tables: dict[str, list[Row]], plot: Path | None) -> None:
    answers, bands = tables["answers"], tables["bands"]

    def cell(row: Row, key: str) -> Any:
        _, digits, otherwise = _ANSWERS[key]
        if key not in row:
            return ""
        if key == "secure":
            return verdict(row[key])
        return figure(row[key], digits) if isfinite(row[key]) else otherwise

    show(
        "After the largest loss" if question.loss_mw is None else "After the loss",
        ["", *(_METHODS[row["method"]] for row in answers)],
        (
            [label, *(cell(row, key) for row in answers)]
            for key, (label, _, _) in _ANSWERS.items()
            if any(key in row for row in answers)
        ),
    )
    columns = {key: spec for key, spec in _BAND_COLUMNS.items() if bands and key in bands[0]}
    show(
        "Response",
        ["shape", *(label for label, _ in columns.values())],
        ([row["shape"], *(figure(row[k], n) for k, (_, n) in columns.items())] for row in bands),
    )
    notes = []
    if len(answers) > 1:
        notes.append("the equivalent lag is an approximation, and often an optimistic one")
    if sum(row["mw"] for row in bands) > abs(question.event_mw) * (1 + 1e-9):
        notes.append("response exceeds the loss and is never withdrawn, so frequency overshoots")
    if notes or plot:
        say("")
    for note in notes:
        say(f"Note: {note}", "yellow")
    if plot:
        say(f"wrote {plot}")


def plot_sfr(question: Question, target: Path, force: bool) -> None:
    """One page that needs no network: frequency above, and the response below."""
    from plotly.subplots import make_subplots

    model, loss, exact = question.model, question.event_mw, question.responses["exact"]
    nominal = float(np.asarray(model.nominal_hz))
    time_s, depth = map(float, model.nadir(loss, exact))
    complete = (band.delay_s + 4 * band.time_s for band in question.bands)
    t = np.linspace(0, max(10, *complete, 2 * time_s if isfinite(time_s) else 20), 601)
    if isfinite(time_s) and time_s:
        # Past nominal the trace shows only that the model never withdraws its response.
        t = np.linspace(0, t[np.sign(loss) * model.deviation(loss, exact, t) <= 0].max() or 10, 601)
    page = make_subplots(2, 1, shared_xaxes=True, row_heights=[0.62, 0.38], vertical_spacing=0.05)

    def draw(row: int, name: str, y: Any, listed: bool = True, **line: Any) -> None:
        shown = {"name": name, "legendgroup": name, "showlegend": listed}
        page.add_scatter(x=t, y=y + 0 * t, mode="lines", line=line, row=row, col=1, **shown)

    for method, response in question.responses.items():
        color, dash = (_EXACT, "solid") if method == "exact" else (_EQUIVALENT, "dash")
        draw(
            1,
            _METHODS[method],
            nominal + model.deviation(loss, response, t),
            color=color,
            dash=dash,
        )
        draw(2, _METHODS[method], model.response_mw(response, t), False, color=color, dash=dash)
    for band in question.bands * (len(question.bands) > 1):
        name = f"{band.mw:,.0f} MW, {band.time_s:g} s {band.shape}"
        draw(2, name, model.response_mw(band.response(), t), width=1)
    draw(2, "loss", abs(loss), color=_GREY, dash="dot")
    if question.limit_hz:
        draw(1, "limit", nominal - np.copysign(question.limit_hz, loss), color=_LIMIT, dash="dot")
    if isfinite(time_s):
        text = f"{nominal + depth:.3f} Hz at {time_s:.2f} s"
        page.add_annotation(x=time_s, y=nominal + depth, text=text, ax=0, ay=-45 * np.sign(loss))
    lost = "demand" if loss < 0 else "supply"
    page.update_layout(
        title=f"Frequency after losing {abs(loss):,.0f} MW of {lost}",
        template="plotly_white",
        colorway=["#009e73", "#cc79a7", "#56b4e9", "#000000"],
        hovermode="x unified",
        yaxis={"title": "Frequency, Hz", "hoverformat": ".3f"},
        yaxis2={"title": "Response, MW", "hoverformat": ".1f"},
        xaxis={"hoverformat": ".2f"},
        xaxis2={"title": "Seconds after the loss", "hoverformat": ".2f"},
    )
    with replacing(target, force) as draft:
        page.write_html(draft, include_plotlyjs=True, config={"displaylogo": False})
