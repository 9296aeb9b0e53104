"""Frozen data: positions, settings, goals, limits and errors."""
