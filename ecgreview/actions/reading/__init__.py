"""The readers' work: labelling, packets, the panel and agreement."""
