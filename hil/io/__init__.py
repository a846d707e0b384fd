"""Links, recordings, and file readers and writers."""
