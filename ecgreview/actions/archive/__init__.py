"""Work on files with no study: one, or many on every core or a cluster."""
