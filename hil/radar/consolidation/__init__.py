"""Hits from unsynchronised radars in, evenly timed trajectories out. See docs/consolidation.md."""
