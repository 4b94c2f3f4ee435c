"""Claims about a closed population, which are judged on a level set of its conserved totals."""
