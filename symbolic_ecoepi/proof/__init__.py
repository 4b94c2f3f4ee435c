"""Decide signs and emptiness on sets cut out by polynomials, for analyses and claims alike.

`region` answers for one set of constraints, and `prover` for clauses with cases. Both return one of the
`outcomes`. A proof builds its `steps` only when its `certificate` is asked for, which `recheck` can check.
"""
