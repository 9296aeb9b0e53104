"""Curves, shocks, short-rate models and their sampling."""
