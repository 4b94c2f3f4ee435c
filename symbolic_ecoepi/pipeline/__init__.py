"""The analyses, a folder each. They run their steps in workers, within budgets, and assemble typed results.

`registry.py` lists them, and `record.py` says what each must tell about itself.
"""
