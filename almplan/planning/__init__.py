"""Measures, the goal program, its solution and its audit."""
