"""Logistic prey and a predator that needs time to handle its catch."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

x, y = symbols("x y")
r, K, a, h, e, m = symbols("r K a h e m")

model = Model(
    {
        x: r * x * (1 - x / K) - a * x * y / (1 + a * h * x),
        y: e * a * x * y / (1 + a * h * x) - m * y,
    },
    name="rosenzweig_macarthur",
    title="The Rosenzweig-MacArthur predator and prey",
    source="After Rosenzweig and MacArthur (1963)",
    description=(
        "The prey grows logistically. A predator's catch levels off when prey abound, because each one "
        "takes time to handle. A richer habitat can turn steady coexistence into cycles."
    ),
    meanings={
        x: "prey",
        y: "predator",
        r: "growth rate of the prey",
        K: "carrying capacity",
        a: "attack rate",
        h: "handling time",
        e: "predators gained per prey eaten",
        m: "death rate of the predator",
    },
    terms={
        r * x * (1 - x / K): "logistic growth of the prey",
        a * x * y / (1 + a * h * x): "prey eaten",
        e * a * x * y / (1 + a * h * x): "births of predators",
        m * y: "deaths of predators",
    },
    scenarios={
        "base": {r: 1, K: 3, a: 1, h: 0.5, e: 0.6, m: 0.4},
        "cycles": Scenario({K: 6}, inherits="base"),
    },
    sweeps={K: (0.2, 7)},
)
