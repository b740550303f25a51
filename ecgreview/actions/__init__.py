"""What a user can do, as plain functions. The window and the command line both call these."""
