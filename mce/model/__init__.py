"""The Pyomo model: the only statement of the mathematics. One file for each family of clauses."""
