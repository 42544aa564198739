"""Numbers that describe one phase. Pure functions: a feature that cannot be had is NaN."""
