"""Two species that compete for one resource."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

x, y = symbols("x y")
r, s, a, b = symbols("r s a b")

model = Model(
    {
        x: r * x * (1 - x - a * y),
        y: s * y * (1 - y - b * x),
    },
    name="competition",
    title="Two competing species",
    source="After Lotka (1925) and Volterra (1926)",
    description=(
        "Each species grows logistically, measured in units of its own carrying capacity, and is held "
        "back by the other."
    ),
    meanings={
        x: "first species",
        y: "second species",
        r: "growth rate of the first species",
        s: "growth rate of the second species",
        a: "effect of the second species on the first",
        b: "effect of the first species on the second",
    },
    terms={
        r * a * x * y: "loss of the first species to competition",
        s * b * x * y: "loss of the second species to competition",
    },
    scenarios={
        "coexistence": {r: 1, s: 0.5, a: 0.5, b: 0.75},
        "bistable": Scenario({a: 2, b: 1.5}, inherits="coexistence"),
    },
    sweeps={a: (0.1, 2)},
)
