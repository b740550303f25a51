"""From a picture of ECG paper to a signal. `tracing` holds the steps, and `strip` the result."""
