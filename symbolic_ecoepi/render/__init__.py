"""Formula layout, figures, documents and PDF engines."""
