"""Fits the bearing error model to a trial with known emitters."""
