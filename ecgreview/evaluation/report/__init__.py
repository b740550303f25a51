"""The study's report: one `Document`, built in sections, and written as HTML or as PDF."""
