"""Following one line through the ink, a column at a time."""

from dataclasses import astuple, dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ecgreview.signal.recording import Array
from ecgreview.signal.strip.frame import PER_MM, Mask, Plane
from ecgreview.signal.strip.ink import INK

Index = NDArray[np.intp]

SHORTEST = 10 * PER_MM  # less than this is lettering, not a trace
_LOOK_BACK = 2 * PER_MM
_MOST_STROKES = 24  # in a column; more is noise, and would only take time
_JUMP, _SKIP, _LENGTH, _STRAY = 0.35, 0.25, 0.04, 0.6  # costs and rewards; a column of ink is worth 1


@dataclass(frozen=True, eq=False)
class Strokes:
    """Upright runs of ink, ordered by column and then downwards."""

    column: Index
    top: Array
    bottom: Array
    strength: Array

    def __getitem__(self, chosen: Index | Mask | slice) -> "Strokes":
        return Strokes(self.column[chosen], self.top[chosen], self.bottom[chosen], self.strength[chosen])

    def __len__(self) -> int:
        return len(self.column)

    @property
    def middle(self) -> Array:
        return (self.top + self.bottom) / 2

    def jumps(self) -> Array:
        """The blank height between each stroke and the next."""
        return np.maximum(self.top[1:] - self.bottom[:-1], self.top[:-1] - self.bottom[1:]).clip(0)


def _strokes(ink: Plane, mask: Mask) -> Strokes:
    values = np.pad(ink.T, ((0, 0), (1, 1))).ravel()
    edges = np.flatnonzero(np.diff(np.pad(mask.T, ((0, 0), (1, 1))).ravel()))
    before, last = edges[::2], edges[1::2]
    column, height = before // (len(ink) + 2), len(ink) + 2

    def beyond(inner: Index, outer: Index) -> Array:
        return ((values[inner] - INK) / (values[inner] - values[outer]).clip(1e-3)).clip(0, 1)

    strength = np.maximum.reduceat(values, edges + 1)[::2] if len(edges) else np.empty(0)
    top = before % height - beyond(before + 1, before)
    return Strokes(column, top, last % height - 1 + beyond(last, last + 1), strength.clip(0, 1))


def _without_rules(mask: Mask) -> Mask:
    """Frames, and the paper's edges: level lines, dead straight, and the uprights that meet them."""
    inked = mask.any(axis=0).sum()
    level = ndimage.maximum_filter1d(mask, 3, axis=0).sum(axis=1) > 0.93 * inked
    level[max(len(mask) // 2 - 3 * PER_MM, 0) : len(mask) // 2 + 3 * PER_MM] = False
    rest = mask & ~ndimage.maximum_filter1d(level, 3)[:, None]
    # A flat trace is level too, but leaves little else in most columns.
    if not level.any() or rest.any(axis=0).sum() < 0.75 * inked:
        return mask
    height = max(float(np.ptp(np.flatnonzero(level))), 0.8 * len(mask))
    upright = ndimage.maximum_filter1d(mask, 3, axis=1).sum(axis=0) > 0.9 * height
    return rest & ~upright


def find_strokes(ink: Plane) -> tuple[Strokes, list[float]]:
    """Every stroke, and the height of each row of ECG, from the top."""
    mask = _without_rules(ink > INK)
    blots, _ = ndimage.label(mask, np.ones((3, 3)))
    sizes = [[side.stop - side.start for side in blot] for blot in ndimage.find_objects(blots)]
    talls, widths = np.array([[0, 0], *sizes]).T
    every = _strokes(ink, mask)
    # Letters are small and stand alone, but so do the pieces of a broken line: they only count for less.
    width = widths[blots[every.middle.round().astype(int).clip(0, len(mask) - 1), every.column]]
    every.strength[(width > 1.2 * PER_MM) & (width <= 4 * PER_MM)] *= 0.7
    order = np.lexsort((-every.strength, every.column))
    rank = np.arange(len(every)) - np.searchsorted(every.column, every.column)
    every = every[np.sort(order[rank < _MOST_STROKES])]
    # A frame that the picture's edge cuts into dashes is no row. A flat trace is in one piece, or alone.
    wide = widths > 4 * PER_MM
    dashes = wide & (talls < 0.6 * PER_MM) & (widths < widths.max() / 2)
    if widths[wide & ~dashes].sum() > widths[dashes].sum() / 2:
        wide &= ~dashes
    long = _strokes(ink, wide[blots])
    counts = np.bincount(long.column)
    if np.count_nonzero(counts) < SHORTEST:
        return every, []
    rows = int(np.quantile(counts[counts > 0], 0.6, method="lower"))
    heights = long.middle[counts[long.column] == rows].reshape(-1, rows)
    return every, np.median(heights, axis=0).tolist()


def follow(strokes: Strokes, rows: list[float], row: int) -> Strokes:
    """The chain of strokes, one a column at most, with the most ink and the fewest leaps."""
    away = np.array([np.maximum(strokes.top - v, v - strokes.bottom).clip(0) for v in rows])
    stray = ((away[row] - away.min(axis=0)) / (5 * PER_MM)).clip(0, 2)  # nearer to another row
    length = (strokes.bottom - strokes.top).clip(0, 5 * PER_MM)
    score = strokes.strength * (1 + _LENGTH * length * (stray == 0)) - _STRAY * stray
    previous = np.full(len(strokes), -1)
    columns, starts = np.unique(strokes.column, return_index=True)
    firsts = np.searchsorted(strokes.column, columns - _LOOK_BACK)
    best = 0
    for i in range(1, len(columns)):
        here = slice(starts[i], starts[i + 1] if i + 1 < len(starts) else len(strokes))
        back = np.append(np.arange(firsts[i], here.start), best)  # the best so far bridges any gap
        jump = np.maximum(
            strokes.top[here, None] - strokes.bottom[back], strokes.top[back] - strokes.bottom[here, None]
        ).clip(0)
        skipped = np.minimum(columns[i] - 1 - strokes.column[back], 2 * _LOOK_BACK)
        total = score[back] - _JUMP * jump - _SKIP * skipped
        gained = total.max(axis=1)
        previous[here] = np.where(gained > 0, back[total.argmax(axis=1)], -1)
        score[here] += gained.clip(0)
        if score[here].max() > score[best]:
            best = here.start + int(score[here].argmax())
    chain = [best]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return strokes[np.array(chain[::-1])]


def without_lettering(line: Strokes) -> Strokes:
    """Drops short pieces that stand apart at either end, such as the lead's name or a scrap of grid."""
    apart = (np.diff(line.column) > 0.6 * PER_MM) | (line.jumps() > 1.5 * PER_MM)
    cuts = np.array([0, *(np.flatnonzero(apart) + 1), len(line)])

    def is_trace(piece: Strokes) -> bool:
        if not 4 * PER_MM < len(piece) < 20 * PER_MM:
            return len(piece) > 4 * PER_MM
        # A scrap of frame is dead level but for its corner, and for specks where grid lines meet it.
        return bool(np.ptp(ndimage.median_filter(piece.top[PER_MM:-PER_MM], 5, mode="mirror")) >= 2)

    long = np.flatnonzero([is_trace(line[a:b]) for a, b in pairwise(cuts)])
    return line[cuts[long[0]] : cuts[long[-1] + 1]] if len(long) else line


def _pulse(line: Strokes) -> tuple[int, float] | None:
    """The strokes that a calibration pulse takes up at the start, and its height in mm."""
    head = line[: 30 * PER_MM]
    edge = PER_MM  # the columns that an upright may take
    level = np.abs(np.diff(ndimage.median_filter(head.top, 5))) < 2.5
    for (plateau,) in ndimage.find_objects(ndimage.label(level)[0]):
        start, stop = plateau.start, plateau.stop
        if start > 8 * PER_MM or not 1.5 * PER_MM < stop - start < 11 * PER_MM or len(head) < stop + 2 * edge:
            continue
        top, pen = np.median(head.top[plateau]), np.quantile((head.bottom - head.top)[plateau], 0.3)
        foot = head.bottom[stop : stop + edge].max()
        mm = float(foot - pen - top) / PER_MM
        flat = np.ptp(np.quantile(head.top[plateau], [0.1, 0.9])) < 0.25 * PER_MM
        rises = abs(head.bottom[max(start - edge // 2, 0) : start + edge // 2].max() - foot) < PER_MM
        # The picture may cut off the rise. Then only staying down tells the fall from a Q wave.
        stays = (
            start < edge and np.median(abs(head.bottom[stop + edge : stop + 2 * edge] - foot)) < 1.5 * PER_MM
        )
        if flat and (rises or stays) and any(abs(mm / usual - 1) < 0.12 for usual in (5, 10, 20)):
            fall = stop + int((head.top[stop : stop + edge] < top + mm * PER_MM / 2).sum())
            # Its foot runs on, level, until the pen lifts or the ECG begins.
            rest = head[fall : fall + 6 * PER_MM]
            lifts = (np.diff(rest.column) > 2) | (rest.jumps() > 2)
            ends = np.flatnonzero(lifts | (np.abs(rest.bottom[1:] - foot) > 0.3 * PER_MM))
            return fall + (int(ends[0]) + 1 if len(ends) and lifts[ends[0]] else 0), mm
    return None


def without_pulse(line: Strokes) -> tuple[Strokes, float | None]:
    """The line less a calibration pulse at either end, and the pulse's height in mm."""
    height = None
    for _ in range(2):
        if found := _pulse(line):
            line, height = line[found[0] :], found[1]
        line = Strokes(-line.column, line.top, line.bottom, line.strength)[::-1]
    return line, height


def with_ends(line: Strokes, whole: Strokes, strokes: Strokes) -> Strokes:
    """Restores the ends that `whole` skipped to make a shorter leap to what has since been dropped."""

    def run(end: int, step: int, dropped: Index) -> list[int]:
        top, bottom, found = line.top[end], line.bottom[end], []
        for column in range(line.column[end] + step, dropped[-1 - end], step) if len(dropped) else ():
            here = np.arange(*np.searchsorted(strokes.column, [column, column + 1]))
            touching = here[(strokes.top[here] <= bottom + 1) & (strokes.bottom[here] >= top - 1)]
            if len(touching) != 1:
                break
            found.append(int(touching[0]))
            top, bottom = strokes.top[found[-1]], strokes.bottom[found[-1]]
        return found

    before = strokes[np.array(run(0, -1, whole.column[whole.column < line.column[0]])[::-1], np.intp)]
    after = strokes[np.array(run(-1, 1, whole.column[whole.column > line.column[-1]]), np.intp)]
    return Strokes(*map(np.concatenate, zip(*map(astuple, (before, line, after)), strict=True)))


def doubts(line: Strokes, strokes: Strokes, inside: Mask) -> Mask:
    """For each column from the line's first to its last: is it broken, forked, or cut by the box?"""
    at = line.column - line.column[0]
    doubtful = np.ones(at[-1] + 1, bool)
    doubtful[at] = False
    doubtful = ndimage.binary_opening(doubtful, np.ones(4))
    doubtful[at[1:][line.jumps() > 0.7 * PER_MM]] = True
    top, bottom = np.full((2, inside.shape[1] + 2), np.nan)
    top[line.column + 1], bottom[line.column + 1] = line.top, line.bottom
    others = strokes[strokes.top != top[strokes.column + 1]]
    others = others[others.strength > 0.65]
    for beside in (others.column, others.column + 2):
        touching = (others.top <= bottom[beside]) & (others.bottom >= top[beside])
        doubtful[beside[touching] - 1 - line.column[0]] = True
    within = np.pad(inside, ((3, 3), (0, 0)))
    cut = ~within[line.top.astype(int) + 1, line.column] | ~within[line.bottom.astype(int) + 5, line.column]
    doubtful[at[cut]] = True
    return doubtful
