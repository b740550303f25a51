"""Cheap child processes for the trials."""

import multiprocessing

if "forkserver" in multiprocessing.get_all_start_methods():
    CONTEXT = multiprocessing.get_context("forkserver")
    CONTEXT.set_forkserver_preload(["tests.durability.kills", "tests.durability.writers"])
else:
    CONTEXT = multiprocessing.get_context("spawn")

PATIENCE_S = 120


def comments(study):
    """Each label of a trial has a comment of its own, by which it is found again."""
    return {e.value.comment for e in study.state.log.events.values() if e.kind == "label" and e.value}
