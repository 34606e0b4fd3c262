"""Each island's inertia and response. Security modules limit these totals, so that their rows
stay short, and the duals here are what a MW·s of inertia and a MW of each speed are worth.
"""

from typing import Any

import numpy as np

from mce.model.builder import Builder, Label, grouped, total


def add_island_totals(b: Builder) -> None:
    roster, island = b.roster, b.structure.facility_island
    online, award = b.variables["Online"], b.variables["Award"]
    islands: dict[int, Label] = {i: f"island {i + 1}" for i in range(b.structure.islands)}
    inertia = b.variable("Inertia", islands, (None, None))
    spinning = np.flatnonzero(roster.timeline.peak.generators.inertia_mws > 0)
    sellers = np.flatnonzero(roster.is_inertia)
    own = b.parameter("inertia")
    terms = grouped(
        (*island[spinning].tolist(), *island[roster.provider[sellers]].tolist()),
        (*(own[g] * online[g] for g in spinning), *(award[s] for s in sellers)),
    )

    @b.definition("IslandInertia", "mce", islands)
    def _(i: int) -> Any:
        return total(terms[i]) - inertia[i] == -b.parameter("bus_inertia")[i]

    bands: dict[Any, Label] = {
        (i, band): (label, name)
        for i, label in islands.items()
        for band, name in enumerate(roster.band_names)
    }
    response = b.variable("Response", bands, (None, None))
    keys = zip(island[roster.provider].tolist(), roster.band.tolist(), strict=True)
    providers = grouped(keys, award.values())

    @b.definition("IslandResponse", "mce", bands)
    def _(key: tuple[int, int]) -> Any:
        return total(providers[key]) - response[key] == 0
