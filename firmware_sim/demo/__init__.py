"""`hil demo`: the simulator, real links and a real daemon together."""
