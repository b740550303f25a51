"""The trials of docs/durability.md, made small."""

import pytest

from tests.durability import kills, replicas, syncing, writers


def test_kills_lose_no_acknowledged_label(tmp_path):
    figures = kills.run(tmp_path, kills=16)
    assert [figures[f"inside {kind}"] for kind in kills.KINDS] == [4, 4, 4, 4]


@pytest.mark.parametrize(("seats", "purging"), [((0, 1, 2), False), ((0, 0), False), ((0, 1, 2), True)])
def test_processes_that_write_at_once_lose_nothing(tmp_path, seats, purging):
    assert writers.run(tmp_path, 120, seats, purging)["labels written and found"] == 120 * len(seats)


def test_copies_behind_a_sync_client_end_in_one_state(tmp_path):
    figures = syncing.run(tmp_path, rounds=3)
    assert all(figures[how] for how in syncing.DELIVERIES)


def test_any_order_of_merging_gives_one_state_and_no_blind_view_leaks(tmp_path):
    figures = replicas.run(tmp_path, examples=10, steps=30, shrink=False)
    assert all(figures[name] for name in ("labels", "undos", "decisions", "merges", "reopenings"))
