"""Scores tracks and fixes against truth. See docs/scoring.md."""
