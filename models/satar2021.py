"""Satar, Ibrahim and Bahlool (2021): a harvested predator whose disease also passes to its young."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

# System (1), in the original units.
X, Y, Z = symbols("X Y Z")
r, k, C, b, a1, a2, e1, e2, d1, d2 = symbols("r k C b a1 a2 e1 e2 d1 d2")
E, q1, q2, l1, l2, l3, l4 = symbols("E q1 q2 l1 l2 l3 l4")

dimensional = Model(
    {
        X: r * X * (1 - X / k) - a1 * X * Y / (X + C) - a2 * X * Z / (X + C),
        Y: e1 * a1 * X * Y / (X + C) - b * Y * Z - d1 * Y - q1 * E * Y / (l1 * E + l2 * Y),
        Z: e2 * a2 * X * Z / (X + C) + b * Y * Z - d2 * Z - q2 * E * Z / (l3 * E + l4 * Z),
    },
    name="satar2021_dimensional",
    meanings={
        X: "prey",
        Y: "susceptible predator",
        Z: "infected predator",
        r: "growth rate of the prey",
        k: "carrying capacity of the prey",
        C: "half-saturation density of the prey",
        b: "infection rate of the predator",
        a1: "highest attack rate of the susceptible predator",
        a2: "highest attack rate of the infected predator",
        e1: "susceptible predators gained per prey eaten",
        e2: "infected predators gained per prey eaten",
        d1: "death rate of the susceptible predator",
        d2: "death rate of the infected predator",
        E: "harvesting effort",
        q1: "catchability of the susceptible predator",
        q2: "catchability of the infected predator",
        l1: "saturation with effort of the harvest of susceptible predators",
        l2: "saturation with density of the harvest of susceptible predators",
        l3: "saturation with effort of the harvest of infected predators",
        l4: "saturation with density of the harvest of infected predators",
    },
    scales={X: k, Y: r * k / a1, Z: r * k / a2, "time": 1 / r},
)

# System (2), without dimensions.
x, y, z = symbols("x y z")
c, alpha, beta, gamma, delta, eta = symbols("c alpha beta gamma delta eta")
mu, nu, xi, epsilon, tau = symbols("mu nu xi epsilon tau")

population_values = {c: 0.2, alpha: 0.8, beta: 0.3, gamma: 0.1, mu: 0.7, nu: 0.35, xi: 0.15}
harvest_values = {delta: 0, eta: 10, epsilon: 0, tau: 10}

model = Model(
    {
        x: x * ((1 - x) - y / (x + c) - z / (x + c)),
        y: y * (alpha * x / (x + c) - beta * z - gamma - delta / (eta + y)),
        z: z * (mu * x / (x + c) + nu * y - xi - epsilon / (tau + z)),
    },
    name="satar2021",
    title="A predator disease passed to the young, with a saturating harvest",
    source="H. Abdul Satar, H. A. Ibrahim and D. K. Bahlool (2021). On the Dynamics of an "
    "Eco-Epidemiological System Incorporating a Vertically Transmitted Infectious Disease. "
    "Iraqi Journal of Science 62(5), 1642-1658.",
    description="Healthy and sick predators share one prey, which both take at a saturating rate (Holling "
    "type II). The disease passes by contact, and the young of sick predators are born sick. Both classes "
    "are harvested, with a catch that levels off as their density rises.",
    meanings={
        x: "prey",
        y: "susceptible predator",
        z: "infected predator",
        c: "scaled half-saturation density of the prey",
        alpha: "scaled gain of the susceptible predator from prey",
        beta: "scaled loss of susceptible predators to infection",
        gamma: "scaled death rate of the susceptible predator",
        delta: "scaled largest harvest of the susceptible predator",
        eta: "scaled half-saturation density for the harvest of susceptible predators",
        mu: "scaled gain of the infected predator from prey",
        nu: "scaled gain of infected predators from infection",
        xi: "scaled death rate of the infected predator",
        epsilon: "scaled largest harvest of the infected predator",
        tau: "scaled half-saturation density for the harvest of infected predators",
    },
    labels={"s0": [], "s1": [x], "s2": [x, y], "s3": [x, z], "s4": [x, y, z]},
    scenarios={
        "fig1": Scenario(population_values | harvest_values, description="Fig. 1, data (35)"),
        "fig2a": Scenario({c: 0.15}, inherits="fig1", description="Fig. 2a"),
        "fig2b": Scenario({c: 0.22}, inherits="fig1", description="Fig. 2b"),
        "fig2c": Scenario({c: 0.4}, inherits="fig1", description="Fig. 2c"),
        "fig2d": Scenario({c: 0.8}, inherits="fig1", description="Fig. 2d"),
        "fig3a": Scenario({alpha: 0.4}, inherits="fig1", description="Fig. 3a"),
        "fig3b": Scenario({alpha: 0.85}, inherits="fig1", description="Fig. 3b"),
        "fig3c": Scenario({alpha: 0.95}, inherits="fig1", description="Fig. 3c"),
        "fig4a": Scenario({beta: 0.15}, inherits="fig1", description="Fig. 4a"),
        "fig4b": Scenario({beta: 0.5}, inherits="fig1", description="Fig. 4b"),
        # The caption of Fig. 5 calls this parameter d1; the text calls it gamma.
        "fig5a": Scenario({gamma: 0.05}, inherits="fig1", description="Fig. 5a"),
        "fig5b": Scenario({gamma: 0.3}, inherits="fig1", description="Fig. 5b"),
        "fig6a": Scenario({delta: 0.05}, inherits="fig1", description="Fig. 6a"),
        "fig6b": Scenario({delta: 0.2}, inherits="fig1", description="Fig. 6b"),
        "fig7a": Scenario({nu: 0.25}, inherits="fig1", description="Fig. 7a"),
        "fig7b": Scenario({nu: 0.5}, inherits="fig1", description="Fig. 7b"),
        "fig8a": Scenario({epsilon: 0.05}, inherits="fig1", description="Fig. 8a"),
        "fig8b": Scenario({epsilon: 0.2}, inherits="fig1", description="Fig. 8b"),
    },
    sweeps={c: (0.01, 1), gamma: (0.01, 1), alpha: (0.01, 1)},
    dimensional=dimensional,
)
