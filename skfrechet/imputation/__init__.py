"""One statistical model of a curve given the others, which fills in and forecasts.

The manual's page "The model of unobserved parts" (doc/guide/imputation.rst) states it. Here the
grid is even, time is counted in samples, and values are in units of a typical peak.
"""
