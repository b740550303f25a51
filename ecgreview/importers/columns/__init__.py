"""Signals written as columns of numbers: tables, wearables and electrophysiology labs."""
