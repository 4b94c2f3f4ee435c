"""A second opinion: an attempt to contradict a finished result, by numerical methods alone.

It starts from the equations and the claim as the user wrote them, and shares no mathematics with the layers
that derived the result. SymPy serves only as a syntax tree. Floating point looks for a suspect among many
parameter values at once; an objection is raised only once 120 digits confirm it. Where it cannot tell, it
says nothing, so its silence proves nothing.
"""
