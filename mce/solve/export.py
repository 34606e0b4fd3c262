"""A cleared period as a plain Pyomo model."""

from typing import Any

from pyomo.core import Constraint, NonNegativeReals, UnitInterval, Var

from mce.model.builder import total
from mce.model.compiled import CompiledModel
from mce.model.market import build_model
from mce.solve.engine import Outcome


def to_pyomo(outcome: Outcome) -> Any:
    """A new model with the period's numbers, and the security rows that its solve ended with."""
    data = outcome.data
    builder = build_model(data.structure, data.numbers)
    variables, model = CompiledModel(builder).variables, builder.model
    if data.tables.settings.commitment == "relaxed":
        for name, group in builder.variables.items():
            for item in group.values():
                if item.is_binary() and name != "DischargeSelector":
                    item.domain = UnitInterval
    by_name: dict[str, list[Any]] = {}
    for cut, _ in outcome.cuts:
        by_name.setdefault(cut.key.name, []).append(cut)
    for name, cuts in by_name.items():
        owners = list(dict.fromkeys((cut.key.module, cut.key.element) for cut in cuts))
        slack, rows, penalties = Var(owners, domain=NonNegativeReals), {}, {}
        model.add_component(f"{name}Violation", slack)
        for number, cut in enumerate(cuts, start=1):
            own = slack[cut.key.module, cut.key.element]
            terms = (
                w * (variables[c] if c < len(variables) else own) for c, w in cut.terms.items()
            )
            rows[cut.key.element, number] = total(terms) <= cut.upper
            penalties[id(own)] = float(outcome.cost[max(cut.terms)]) * own
        model.add_component(name, Constraint(list(rows), rule=rows))
        model.penalty_per_h.expr = model.penalty_per_h.expr + total(penalties.values())
    return model
