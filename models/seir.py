"""An infection with a latent stage, in a population with births and deaths."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

S, E, I, R = symbols("S E I R")
Lambda, beta, sigma, gamma, mu = symbols("Lambda beta sigma gamma mu")

model = Model(
    {
        S: Lambda - beta * S * I - mu * S,
        E: beta * S * I - (sigma + mu) * E,
        I: sigma * E - (gamma + mu) * I,
        R: gamma * I - mu * R,
    },
    name="seir",
    title="An SEIR epidemic with births",
    description=(
        "The newly infected pass through a latent stage before they can infect others. Recovery gives "
        "lasting immunity, and everyone dies at the same rate."
    ),
    meanings={
        S: "susceptible class",
        E: "latent class",
        I: "infectious class",
        R: "immune class",
        Lambda: "birth rate",
        beta: "transmission coefficient",
        sigma: "rate of becoming infectious",
        gamma: "recovery rate",
        mu: "death rate",
    },
    terms={
        Lambda: "births",
        beta * S * I: "new infections",
        sigma * E: "the latent turning infectious",
        gamma * I: "recoveries",
    },
    scenarios={
        "endemic": {Lambda: 2, beta: 0.1, sigma: 0.4, gamma: 0.3, mu: 0.1},
        "fading": Scenario({beta: 0.02}, inherits="endemic"),
    },
    sweeps={beta: (0.005, 0.12)},
)
