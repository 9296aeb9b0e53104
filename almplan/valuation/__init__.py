"""From positions to per-unit prices and sensitivities: the OAS engine."""
