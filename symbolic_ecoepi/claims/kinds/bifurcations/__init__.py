"""Claims about a bifurcation: its type, its null vectors and Sotomayor's quantities."""
