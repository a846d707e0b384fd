"""Plots to selected plots, tracks and trajectories. No I/O."""
