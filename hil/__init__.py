"""Radio bearings and radar plots in; emitter fixes and tracks out."""
