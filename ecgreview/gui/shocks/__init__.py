"""Cardioversion shocks in the window: their list, their form, and the atrial view of one."""
