"""One small file a dialog."""
