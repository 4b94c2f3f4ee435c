"""Malaria, passed between people and mosquitoes."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

x, y = symbols("x y")
a, b, c, m, r, g = symbols("a b c m r g")

model = Model(
    {
        x: m * a * b * y * (1 - x) - r * x,
        y: a * c * x * (1 - y) - g * y,
    },
    name="ross_macdonald",
    title="The Ross-Macdonald model of malaria",
    source="After Ross (1911) and Macdonald (1957)",
    description=(
        "The states are the infected fractions of people and of mosquitoes. Each infects the other "
        "through bites; people recover, and mosquitoes die and are replaced."
    ),
    meanings={
        x: "infected fraction of people",
        y: "infected fraction of mosquitoes",
        a: "biting rate",
        b: "chance that a bite infects a person",
        c: "chance that a bite infects a mosquito",
        m: "mosquitoes per person",
        r: "recovery rate of people",
        g: "death rate of mosquitoes",
    },
    terms={
        m * a * b * y * (1 - x): "new infections of people",
        r * x: "recoveries",
        a * c * x * (1 - y): "new infections of mosquitoes",
        g * y: "deaths of infected mosquitoes",
    },
    scenarios={
        "endemic": {a: 0.5, b: 0.5, c: 0.5, m: 2, r: 0.1, g: 0.25},
        "controlled": Scenario({m: 0.25}, inherits="endemic"),
    },
    sweeps={m: (0.05, 3)},
)
