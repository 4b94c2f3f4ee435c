"""A prey with a disease, and a predator that catches only the sick."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

S, I, P = symbols("S I P")
r, K, beta, d, a, e, m = symbols("r K beta d a e m")

model = Model(
    {
        S: r * S * (1 - (S + I) / K) - beta * S * I,
        I: beta * S * I - d * I - a * I * P,
        P: e * a * I * P - m * P,
    },
    name="sick_prey",
    title="A predator of infected prey",
    description=(
        "Only healthy prey breed, though the sick compete with them for food. The disease spreads by "
        "contact, and makes prey slow enough for the predator to catch."
    ),
    meanings={
        S: "healthy prey",
        I: "infected prey",
        P: "predator",
        r: "growth rate of the prey",
        K: "carrying capacity",
        beta: "transmission coefficient",
        d: "death rate of infected prey",
        a: "attack rate",
        e: "predators gained per prey eaten",
        m: "death rate of the predator",
    },
    terms={
        r * S * (1 - (S + I) / K): "logistic growth of the prey",
        beta * S * I: "new infections",
        a * I * P: "infected prey eaten",
        e * a * I * P: "births of predators",
    },
    scenarios={
        "base": {r: 2, K: 10, beta: 0.5, d: 1, a: 1, e: 0.5, m: 0.5},
        "no_predator": Scenario({m: 2}, inherits="base"),
    },
    sweeps={beta: (0.02, 2), m: (0.05, 2)},
)
