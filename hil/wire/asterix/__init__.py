"""EUROCONTROL ASTERIX: CAT048 and CAT034 to plot frames and back, and tracks as CAT062. No I/O."""
