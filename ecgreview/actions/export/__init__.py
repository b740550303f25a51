"""Taking the data away, as files or into Python."""
