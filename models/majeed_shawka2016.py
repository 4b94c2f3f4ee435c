"""Majeed and Shawka (2016): two prey diseases, each caught by contact or from the environment."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

# System (2.1), in the original units.
S, I1, I2, Y = symbols("S I1 I2 Y")
r, K, beta1, beta2, alpha1, alpha2, sigma1 = symbols("r K beta1 beta2 alpha1 alpha2 sigma1")
c1, c2, e1, e2, d1, d2, d3 = symbols("c1 c2 e1 e2 d1 d2 d3")

dimensional = Model(
    {
        S: r * S * (1 - (S + I2) / K) - (beta1 * I1 + alpha1) * S - (beta2 * I2 + alpha2) * S + sigma1 * I2,
        I1: (beta1 * I1 + alpha1) * S - c1 * I1 * Y - d1 * I1,
        I2: (beta2 * I2 + alpha2) * S - c2 * I2 * Y - d2 * I2 - sigma1 * I2,
        Y: e1 * c1 * I1 * Y + e2 * c2 * I2 * Y - d3 * Y,
    },
    name="majeed_shawka2016_dimensional",
    meanings={
        S: "susceptible prey",
        I1: "prey with the first disease",
        I2: "prey with the second disease",
        Y: "predator",
        r: "growth rate of the prey",
        K: "carrying capacity of the prey",
        beta1: "rate of catching the first disease by contact",
        beta2: "rate of catching the second disease by contact",
        alpha1: "rate of catching the first disease from the environment",
        alpha2: "rate of catching the second disease from the environment",
        sigma1: "rate of recovery from the second disease",
        c1: "attack rate on prey with the first disease",
        c2: "attack rate on prey with the second disease",
        e1: "predator's yield from prey with the first disease",
        e2: "predator's yield from prey with the second disease",
        d1: "death rate of prey with the first disease",
        d2: "death rate of prey with the second disease",
        d3: "death rate of the predator",
    },
    scales={S: K, I1: K, I2: K, Y: r / c1, "time": 1 / r},
)

# System (2.2), without dimensions.
s, i1, i2, y = symbols("s i1 i2 y")
a1, a2, a3, a4, a5, a6, a7, a8, a9, a10, a11 = symbols("a1:12")

prey_values = {a1: 0.5, a2: 0.3, a3: 0.3, a4: 0.3, a5: 0.2, a6: 0.3, a8: 0.2}
predator_values = {a7: 0.5, a9: 0.5, a10: 0.4, a11: 0.2}
points = [(1.1, 0.4, 0.4, 0.6), (0.5, 0.6, 0.7, 0.7), (0.4, 0.8, 0.5, 0.5), (0.8, 0.5, 0.7, 0.8)]
starts = [dict(zip((s, i1, i2, y), point, strict=True)) for point in points]

model = Model(
    {
        s: s * (1 - s - (1 + a3) * i2 - a1 * i1 - (a2 + a4)) + a5 * i2,
        i1: i1 * (a1 * s - y - a6) + a2 * s,
        i2: i2 * (a3 * s - a7 * y - (a5 + a8)) + a4 * s,
        y: y * (a9 * i1 + a10 * i2 - a11),
    },
    name="majeed_shawka2016",
    title="Two prey diseases caught by contact or from the environment",
    source="A. A. Majeed and I. I. Shawka (2016). The Dynamics of an Eco-Epidemiological Model with (SI), "
    "(SIS) Epidemic Disease in Prey. Gen. Math. Notes 34(2), 52-74.",
    description="Prey catch either of two diseases, from each other or from the environment. The first lasts "
    "for life, while prey with the second still compete for resources and can recover without immunity. The "
    "predator lives on sick prey alone, which it takes by mass action.",
    meanings={
        s: "susceptible prey",
        i1: "prey with the first disease",
        i2: "prey with the second disease",
        y: "predator",
        a1: "scaled rate of catching the first disease by contact",
        a2: "scaled rate of catching the first disease from the environment",
        a3: "scaled rate of catching the second disease by contact",
        a4: "scaled rate of catching the second disease from the environment",
        a5: "scaled rate of recovery from the second disease",
        a6: "scaled death rate of prey with the first disease",
        a7: "attack rate on prey with the second disease, relative to the first",
        a8: "scaled death rate of prey with the second disease",
        a9: "scaled gain of the predator from prey with the first disease",
        a10: "scaled gain of the predator from prey with the second disease",
        a11: "scaled death rate of the predator",
    },
    labels={"E0": [], "E1": [s, i1, i2], "E2": [s, i1, i2, y]},
    scenarios={
        "fig1": Scenario(prey_values | predator_values, starts=starts, description="Fig. 1, data (6.1)"),
        "fig2": Scenario({a1: 1.5}, inherits="fig1", description="Fig. 2"),
        "fig3a": Scenario({a2: 0.55}, inherits="fig1", description="Fig. 3a"),
        "fig3b": Scenario({a2: 0.9}, inherits="fig1", description="Fig. 3b"),
        "fig4": Scenario({a5: 0.01}, inherits="fig1", description="Fig. 4"),
        "fig5": Scenario({a6: 0.7}, inherits="fig1", description="Fig. 5"),
        "fig6": Scenario({a9: 0.25}, inherits="fig1", description="Fig. 6"),
    },
    sweeps={a1: (0.01, 2), a2: (0.001, 1), a11: (0.01, 1)},
    dimensional=dimensional,
)
