"""Yaseen (2015): two diseases in the prey, and a harvested predator that eats healthy and sick prey."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

x, y, z, p = symbols("x y z p")
h1, h2, h3, h4, h5, h6, h7, h8, h9, h10, h11, h12, h13 = symbols("h1:14")
e, q, E = symbols("e q E")

prey_values = {h1: 0.02, h2: 0.4, h3: 0.9, h4: 0.9, h6: 0.05, h7: 0.05, h8: 0.01, h10: 0.01}
predator_values = {h5: 0.8, h9: 0.29, h11: 0.31, h12: 0.03, h13: 0.6, e: 0.8, q: 0.2, E: 0.4}
starts = [{x: size, y: size, z: size, p: size} for size in (0.5, 0.75, 1)]

model = Model(
    {
        x: x * (h1 * (1 - (x + y + z) / h2) - h3 * y - h4 * z - h5 * p) + h6 * y + h7 * z,
        y: y * (h3 * x - h6 - h8 - h9 * p),
        z: z * (h4 * x - h7 - h10 - h11 * p),
        p: p * (h12 * (1 - p / h13) + e * h5 * x + e * h9 * y + e * h11 * z - q * E),
    },
    name="yaseen2015",
    title="Two prey diseases and a harvested predator of all prey",
    source="R. M. Yaseen (2015). The Effect of Two Infectious Diseases and Harvesting in the "
    "Eco-Epidemiological Model. Journal of Al-Nahrain University 18(1), 162-171.",
    description="Two diseases pass by contact through a prey population, and recovery from either gives no "
    "immunity. The predator takes healthy and sick prey by mass action, each class at its own rate. It can "
    "also live on other food, and is harvested in proportion to its density.",
    meanings={
        x: "susceptible prey",
        y: "prey with the first disease",
        z: "prey with the second disease",
        p: "predator",
        h1: "growth rate of the prey",
        h2: "carrying capacity of the prey",
        h3: "infection rate of the first disease",
        h4: "infection rate of the second disease",
        h5: "attack rate on susceptible prey",
        h6: "rate of recovery from the first disease",
        h7: "rate of recovery from the second disease",
        h8: "death rate from the first disease",
        h9: "attack rate on prey with the first disease",
        h10: "death rate from the second disease",
        h11: "attack rate on prey with the second disease",
        h12: "growth rate of the predator on other food",
        h13: "carrying capacity of the predator on other food",
        e: "predators gained per prey eaten",
        q: "catchability of the predator",
        E: "harvesting effort",
    },
    labels={
        "E0": [],
        "E1": [x],
        "E2": [p],
        "E3": [x, y],
        "E4": [x, z],
        "E5": [x, p],
        "E6": [x, z, p],
        "E7": [x, y, p],
        "E8": [x, y, z],
        "E9": [x, y, z, p],
    },
    scenarios={
        "fig1": Scenario(prey_values | predator_values, starts=starts, description="Fig. 1, data (7)"),
        "fig2a": Scenario({h3: 0.8}, inherits="fig1", description="Fig. 2a"),
        "fig2b": Scenario({h3: 0.91}, inherits="fig1", description="Fig. 2b"),
        "fig3a": Scenario({h4: 0.8}, inherits="fig1", description="Fig. 3a"),
        "fig3b": Scenario({h4: 0.92}, inherits="fig1", description="Fig. 3b"),
        # Fig. 4 gives only the product q E (0.03, 0.05 and 0.1). Here q stays at 0.2.
        "fig4a": Scenario({E: 0.15}, inherits="fig1", description="Fig. 4a"),
        "fig4b": Scenario({E: 0.25}, inherits="fig1", description="Fig. 4b"),
        "fig4c": Scenario({E: 0.5}, inherits="fig1", description="Fig. 4c"),
    },
    sweeps={h3: (0.1, 1.2), h4: (0.1, 1.2), E: (0.05, 0.7)},
)
