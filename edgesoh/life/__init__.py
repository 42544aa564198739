"""Remaining life: the particle filter, predictors, trends and metrics."""
