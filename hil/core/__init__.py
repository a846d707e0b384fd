"""What every other package stands on: configuration, kernel state, buffers and geodesy."""
