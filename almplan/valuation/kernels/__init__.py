"""Compiled loops. Importing one imports Numba, so pricers do it only when they must."""
