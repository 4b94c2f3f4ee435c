"""An infection with lasting immunity, in a population with births and deaths."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

S, I, R = symbols("S I R")
Lambda, beta, gamma, mu = symbols("Lambda beta gamma mu")

model = Model(
    {
        S: Lambda - beta * S * I - mu * S,
        I: beta * S * I - (gamma + mu) * I,
        R: gamma * I - mu * R,
    },
    name="sir",
    title="An SIR epidemic with births",
    source="After Kermack and McKendrick (1927)",
    description=(
        "People are born susceptible, catch the infection by contact, and recover with lasting immunity. "
        "Everyone dies at the same rate."
    ),
    meanings={
        S: "susceptible class",
        I: "infectious class",
        R: "immune class",
        Lambda: "birth rate",
        beta: "transmission coefficient",
        gamma: "recovery rate",
        mu: "death rate",
    },
    terms={
        Lambda: "births",
        beta * S * I: "new infections",
        gamma * I: "recoveries",
    },
    scenarios={
        "endemic": {Lambda: 2, beta: 0.1, gamma: 0.4, mu: 0.1},
        "fading": Scenario({beta: 0.02}, inherits="endemic"),
    },
    sweeps={beta: (0.005, 0.12)},
)
