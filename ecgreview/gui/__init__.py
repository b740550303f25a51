"""The window. Pages hold no rules; they call `actions`."""
