"""Keeping a study sound: its audit trail, conflicts, repair, backup and purges."""
