"""ecgreview."""
