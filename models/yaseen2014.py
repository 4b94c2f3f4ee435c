"""Yaseen (2014): two diseases in the prey, and a harvested predator that eats only healthy prey."""

from sympy import symbols

from symbolic_ecoepi import Model, Scenario

x, y, z, p = symbols("x y z p")
h1, h2, h3, h4, h5, h6, h7, h8, h9, h10, h11 = symbols("h1:12")
e, q, E = symbols("e q E")

prey_values = {h1: 0.8, h2: 50, h3: 0.01, h4: 0.01, h6: 0.5, h7: 0.5, h8: 0.02, h9: 0.09}
predator_values = {h5: 0.1, h10: 0.4, h11: 40, e: 0.1, q: 0.7, E: 0.6}
starts = [{x: size, y: size, z: size, p: size} for size in (0.75, 1.75, 3.75)]

model = Model(
    {
        x: x * (h1 * (1 - (x + y + z) / h2) - h3 * y - h4 * z - h5 * p / (1 + x)) + h6 * y + h7 * z,
        y: y * (h3 * x - h6 - h8),
        z: z * (h4 * x - h7 - h9),
        p: p * (h10 * (1 - p / h11) + e * h5 * x / (1 + x) - q * E),
    },
    name="yaseen2014",
    title="Two prey diseases and a harvested predator of healthy prey",
    source="R. M. Yaseen (2014). A Predator-prey Model With Transition Two Infectious Diseases in Prey and "
    "Harvesting of The Predator. Mathematical Theory and Modeling 4(10), 1-27.",
    description="Two diseases pass by contact through a prey population, and recovery from either gives no "
    "immunity. The predator takes only healthy prey, at a rate that saturates (Holling type II). It can also "
    "live on other food, and is harvested in proportion to its density.",
    meanings={
        x: "susceptible prey",
        y: "prey with the first disease",
        z: "prey with the second disease",
        p: "predator",
        h1: "growth rate of the prey",
        h2: "carrying capacity of the prey",
        h3: "infection rate of the first disease",
        h4: "infection rate of the second disease",
        h5: "highest attack rate on susceptible prey",
        h6: "rate of recovery from the first disease",
        h7: "rate of recovery from the second disease",
        h8: "death rate from the first disease",
        h9: "death rate from the second disease",
        h10: "growth rate of the predator on other food",
        h11: "carrying capacity of the predator on other food",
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
        "case_i": Scenario(prey_values | predator_values, starts=starts, description="Fig. 1, data (17)"),
        "case_ii": Scenario(
            {h3: 0.06, h4: 0.06, h6: 0.04, h7: 0.03, E: 0.1},
            inherits="case_i",
            description="Fig. 2, data (18)",
        ),
        "case_iii": Scenario(
            {h3: 0.06, h4: 0.06, h6: 0.04, h7: 0.03}, inherits="case_i", description="Fig. 3, data (19)"
        ),
        "case_iv": Scenario(
            {h3: 0.06, h4: 0.2, h6: 0.04, h7: 0.03}, inherits="case_i", description="Fig. 4, data (20)"
        ),
        # The paper prints the same values for cases IV and V.
        "case_v": Scenario(
            {h3: 0.06, h4: 0.2, h6: 0.04, h7: 0.03}, inherits="case_i", description="Fig. 5, data (21)"
        ),
        "case_vi": Scenario(
            {h3: 0.06, h4: 0.06, h6: 0.03, h7: 0.04, h8: 0.09, h9: 0.02, E: 0.5},
            inherits="case_i",
            description="Fig. 6, data (22)",
        ),
        "case_vii": Scenario(
            {h3: 0.06, h4: 0.06, h6: 0.04, h7: 0.03, E: 0.5},
            inherits="case_i",
            description="Fig. 7, data (23)",
        ),
        "case_viii": Scenario(
            {h3: 0.8, h4: 0.5, h6: 0.07, h7: 0.18, h8: 0.25, h9: 0.02, e: 0.2, q: 0.9},
            inherits="case_i",
            description="Fig. 8, data (24)",
        ),
        "case_ix": Scenario(
            {h3: 0.8, h4: 0.5, h6: 0.07, h7: 0.18, h8: 0.25, h9: 0.02, e: 0.2, E: 0.5},
            inherits="case_i",
            description="Fig. 9, data (25)",
        ),
    },
    sweeps={h10: (0.1, 0.8), h4: (0.005, 0.5), E: (0.05, 0.8)},
)
