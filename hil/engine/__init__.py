"""One frame in, reports out. Owns all state; has no I/O and no clock."""
