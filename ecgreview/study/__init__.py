"""The rules of a study. Nothing here reads or writes a file."""
