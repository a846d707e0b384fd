"""The cut-out prefilter: passes the plots that lie on a line through space and time."""
