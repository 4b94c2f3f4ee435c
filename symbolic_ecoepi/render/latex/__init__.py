"""Mathematics, text and tables as LaTeX."""
