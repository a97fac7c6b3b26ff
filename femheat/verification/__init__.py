"""Comparisons of analytic and asymptotic methods with finite elements."""
