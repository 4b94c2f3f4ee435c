"""Majeed and Ali (2017): one disease in the prey, another in the predator, and a harvest of the sick."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

# System (2.1), in the original units.
S, I, X, Y = symbols("S I X Y")
r, k, b, alpha, beta1, beta2 = symbols("r k b alpha beta1 beta2")
a1, a2, a3, e1, e2, e3, d1, d2, h1, h2 = symbols("a1 a2 a3 e1 e2 e3 d1 d2 h1 h2")

dimensional = Model(
    {
        S: r * S * (1 - (S + I) / k) - beta1 * S * I - a1 * S * X / (b + S),
        I: beta1 * S * I - a2 * I * X - a3 * I * Y - d1 * I - h1 * I,
        X: e1 * a1 * S * X / (b + S) + e2 * a2 * I * X - beta2 * X * Y - d2 * X,
        Y: beta2 * X * Y + e3 * a3 * I * Y - (d2 + alpha) * Y - h2 * Y,
    },
    name="majeed_ali2017_dimensional",
    meanings={
        S: "susceptible prey",
        I: "infected prey",
        X: "susceptible predator",
        Y: "infected predator",
        r: "growth rate of the prey",
        k: "carrying capacity of the prey",
        b: "half-saturation density of the susceptible prey",
        alpha: "death rate of the predator from disease",
        beta1: "infection rate of the prey",
        beta2: "infection rate of the predator",
        a1: "highest attack rate on susceptible prey",
        a2: "attack rate of susceptible predators on infected prey",
        a3: "attack rate of infected predators on infected prey",
        e1: "susceptible predators gained per susceptible prey eaten",
        e2: "susceptible predators gained per infected prey eaten",
        e3: "infected predators gained per infected prey eaten",
        d1: "death rate of the prey from disease",
        d2: "natural death rate of the predator",
        h1: "harvesting rate of the infected prey",
        h2: "harvesting rate of the infected predator",
    },
    scales={S: k, I: k, X: k, Y: k, "time": 1 / r},
)

# System (2.2), without dimensions.
x, y, z, w = symbols("x y z w")
c1, c2, c3, c4, c5, c6, c7, c8, c9, c10, c11, c12, c13, c14 = symbols("c1:15")

prey_values = {c1: 0.5, c2: 0.4, c3: 0.4, c4: 0.5, c5: 0.3, c6: 0.01, c7: 0.1}
predator_values = {c8: 0.3, c9: 0.4, c10: 0.5, c11: 0.01, c12: 0.2, c13: 0.01, c14: 0.1}
points = [(0.6, 0.8, 0.7, 1.1), (0.8, 1, 0.9, 1.3), (1, 1.2, 1.1, 1.5), (1.2, 1.4, 1.3, 1.7)]
starts = [dict(zip((x, y, z, w), point, strict=True)) for point in points]

model = Model(
    {
        x: x * (1 - x - y - c1 * y - c2 * z / (c3 + x)),
        y: y * (c1 * x - c4 * z - c5 * w - (c6 + c7)),
        z: z * (c8 * x / (c3 + x) + c9 * y - c10 * w - c11),
        w: w * (c10 * z + c12 * y - (c11 + c13 + c14)),
    },
    name="majeed_ali2017",
    title="Disease in both prey and predator, with harvesting of the sick",
    source="A. A. Majeed and O. S. Ali (2017). The Dynamics of Prey-Predator Model with Harvesting Involving "
    "Diseases in Both Populations. International Journal of Current Advanced Research 6(2), 2222-2241.",
    description="Prey and predator each carry a disease of their own, with no recovery. Healthy predators "
    "take healthy prey at a saturating rate (Holling type II) and sick prey by mass action, while sick "
    "predators catch only sick prey. The sick of both species are harvested.",
    meanings={
        x: "susceptible prey",
        y: "infected prey",
        z: "susceptible predator",
        w: "infected predator",
        c1: "scaled infection rate of the prey",
        c2: "scaled highest attack rate on susceptible prey",
        c3: "scaled half-saturation density of the susceptible prey",
        c4: "scaled attack rate of susceptible predators on infected prey",
        c5: "scaled attack rate of infected predators on infected prey",
        c6: "scaled death rate of the prey from disease",
        c7: "scaled harvesting rate of the infected prey",
        c8: "scaled gain of susceptible predators from susceptible prey",
        c9: "scaled gain of susceptible predators from infected prey",
        c10: "scaled infection rate of the predator",
        c11: "scaled natural death rate of the predator",
        c12: "scaled gain of infected predators from infected prey",
        c13: "scaled death rate of the predator from disease",
        c14: "scaled harvesting rate of the infected predator",
    },
    labels={
        "E0": [],
        "E1": [x],
        "E2": [x, y],
        "E3": [x, z],
        "E4": [x, y, z],
        "E5": [x, z, w],
        "E6": [x, y, z, w],
    },
    scenarios={
        "fig1": Scenario(prey_values | predator_values, starts=starts, description="Fig. 1, data (6.1)"),
        "fig2": Scenario({c1: 0.3}, inherits="fig1", description="Fig. 2"),
        "fig3": Scenario({c7: 0.3}, inherits="fig1", description="Fig. 3"),
        "fig4": Scenario({c1: 0.09, c8: 0.01}, inherits="fig1", description="Fig. 4"),
        "fig5": Scenario({c10: 0.25}, inherits="fig1", description="Fig. 5"),
        "fig6a": Scenario({c11: 0.2}, inherits="fig1", description="Fig. 6a"),
        "fig6b": Scenario({c11: 0.25}, inherits="fig1", description="Fig. 6b"),
        "fig6c": Scenario({c11: 0.6}, inherits="fig1", description="Fig. 6c"),
        "fig7": Scenario({c13: 0.2}, inherits="fig1", description="Fig. 7"),
        "fig8": Scenario({c14: 0.2}, inherits="fig1", description="Fig. 8"),
    },
    sweeps={c1: (0.01, 1.5), c7: (0.01, 1), c11: (0.001, 1)},
    dimensional=dimensional,
)
