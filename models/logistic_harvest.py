"""A logistic population, fished in proportion to its size."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

x = symbols("x")
r, K, E = symbols("r K E")

model = Model(
    {
        x: r * x * (1 - x / K) - E * x,
    },
    name="logistic_harvest",
    title="Logistic growth with harvesting",
    description=(
        "A fish stock grows logistically, and a fleet takes a fixed share of it in each unit of time."
    ),
    meanings={
        x: "fish stock",
        r: "growth rate",
        K: "carrying capacity",
        E: "fishing effort",
    },
    terms={
        r * x * (1 - x / K): "logistic growth",
        E * x: "the catch",
    },
    scenarios={
        "base": {r: 1, K: 10, E: 0.4},
        "overfished": Scenario({E: 1.5}, inherits="base"),
    },
    sweeps={E: (0.05, 2)},
)
