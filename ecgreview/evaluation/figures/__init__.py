"""The papers' pictures and tables: computed as plain data, and drawn in one place, without Qt."""
