"""Damaging a study's files, and telling whether it has come back whole."""

import numpy as np

from ecgreview.actions.study import Study


def flip(path, at, mask=0xFF):
    data = bytearray(path.read_bytes())
    data[at] ^= mask
    path.write_bytes(data)


def harmed(data, random):
    """With a bit flipped, a stretch zeroed as a sync client's placeholder has it, or the end cut off."""
    at, how = random.randrange(len(data)), random.random()
    if how < 0.7:
        return data[:at] + bytes([data[at] ^ 1 << random.randrange(8)]) + data[at + 1 :]
    return data[:at] if how < 0.85 else (data[:at] + bytes(512) + data[at + 512 :])[: len(data)]


def files(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def content(path):
    """Every event and every value of a study."""
    with Study.open(path) as study:
        leads = (lead for key in study.state.recordings for lead in study.recording(key).leads)
        return study.state.log.events, np.concatenate([lead.read() for lead in leads]).tobytes()


def first_signal(path):
    return min((path / "signals").iterdir())
