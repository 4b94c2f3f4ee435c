"""Find an instance of a statement, or prove that there is none."""
