"""`--prior`: earlier results as the state that a run starts from."""

from collections.abc import Iterable
from os import PathLike

import numpy as np

from mce.case.periods import instant, shifted, style
from mce.errors import InputError
from mce.prepare.roster import Roster
from mce.prepare.start import FALLBACKS, Priors, State
from mce.results.store import Results, load_results

PriorSource = Results | str | PathLike[str]


def read_priors(sources: PriorSource | Iterable[PriorSource], roster: Roster, index: int) -> Priors:
    """The period before `index` in each of `sources`, by schedule type. A later source wins.

    Results made without a schedule type count as real-time. Under a schedule type, a source that
    lacks the period is "not available", as the rules say; without one, that is an error.
    """
    timeline = roster.timeline
    settings = timeline.case.settings
    wanted = shifted(timeline.periods[index], -1, settings.period_minutes)
    priors: dict[str, State] = {}
    for source in [sources] if isinstance(sources, Results | str | PathLike) else sources:
        results = source if isinstance(source, Results) else load_results(source)
        kind, table = results.info["settings"]["schedule"] or "real-time", results["dispatch"]
        name = "the prior results" if isinstance(source, Results) else str(source)
        if "scenario" in table:
            raise InputError(f"--prior: {name} hold several scenarios; give those of one run")
        labels = table["period"].drop_duplicates().tolist()
        same = [p for p in labels if style(p) == style(wanted) and instant(p) == instant(wanted)]
        # A case with no periods of its own starts from wherever the earlier run ended.
        same = same or labels[-1:] * (timeline.periods == (1,))
        if not same and not settings.schedule:
            raise InputError(
                f"--prior: {name} do not hold period {wanted}, the one before this run"
            )
        if same and kind in ("real-time", *FALLBACKS[settings.schedule]):
            rows = table[table["period"] == same[0]].set_index("facility").reindex(roster.ids)
            output, online, soc = (
                rows[column].to_numpy(dtype=float, na_value=np.nan)
                for column in ("mw", "online", "end_soc")
            )
            priors[kind] = State(output, online[roster.generators], soc[roster.storage])
    return priors
