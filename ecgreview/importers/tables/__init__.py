"""The one reader for tables, and the tables that describe samples."""
