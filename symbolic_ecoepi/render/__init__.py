"""Formula layout, figures, documents and PDF engines. Nothing is derived here."""
