"""Where the field, and formulas made from it, have a value."""
