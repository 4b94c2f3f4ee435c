"""The classical predator and prey, whose orbits are closed."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

x, y = symbols("x y")
a, b, c, m = symbols("a b c m")

model = Model(
    {
        x: a * x - b * x * y,
        y: c * x * y - m * y,
    },
    name="lotka_volterra",
    title="The Lotka-Volterra predator and prey",
    source="After Lotka (1925) and Volterra (1926)",
    description=(
        "Prey grow without limit when alone, and predators die out when alone. They meet at a rate "
        "proportional to both numbers."
    ),
    meanings={
        x: "prey",
        y: "predator",
        a: "growth rate of the prey",
        b: "attack rate",
        c: "gain of the predator from prey",
        m: "death rate of the predator",
    },
    terms={
        a * x: "births of prey",
        b * x * y: "prey eaten",
        c * x * y: "births of predators",
        m * y: "deaths of predators",
    },
    scenarios={
        "base": Scenario({a: 1, b: 0.5, c: 0.25, m: 1}, starts=[{x: 2, y: 1}]),
    },
    sweeps={m: (0.1, 2)},
)
