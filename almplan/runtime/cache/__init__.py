"""Keeps slow results on disk, between runs. It knows nothing of banks."""
