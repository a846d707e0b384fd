"""Offline tools: scoring, calibration and the tracker operating characteristic."""
