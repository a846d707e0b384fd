"""Bearings to emitter fixes. No I/O."""
