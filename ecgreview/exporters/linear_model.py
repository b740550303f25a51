"""A linear model for other people's code: its formula with test vectors, as JSON data or a C header."""

import math
import re
from dataclasses import dataclass
from itertools import product
from string import Template
from typing import Any

from ecgreview.signal.features import TITLES
from ecgreview.version import DISCLAIMER, VERSION

_GRID = (0.0, 12.5, 50.0, 100.0)  # every feature is a percentage
_NEAR = 0.001  # log-odds from the threshold, for the vectors that hug the line


@dataclass(frozen=True)
class Line:
    name: str
    intercept: float
    weights: dict[str, float]
    threshold: float

    @property
    def cut(self) -> float:
        """The threshold as log-odds."""
        return math.log(self.threshold / (1 - self.threshold))

    def log_odds(self, point: tuple[float, ...]) -> float:
        return self.intercept + sum(w * x for w, x in zip(self.weights.values(), point, strict=True))

    def vectors(self) -> list[dict[str, Any]]:
        """A grid, and points just either side of the line. None comes from a patient."""
        from scipy.special import expit

        grid = list(product(_GRID, repeat=len(self.weights)))
        points = list(grid)
        if first := next(iter(self.weights.values())):
            for point, side in product((p for p in grid if not p[0]), (-_NEAR, _NEAR)):
                points.append(((self.cut + side - self.log_odds(point)) / first, *point[1:]))
        return [
            {"features": list(point), "log_odds": odds, "p_vt": float(expit(odds)), "vt": odds >= self.cut}
            for point, odds in zip(points, map(self.log_odds, points), strict=True)
            if abs(odds - self.cut) > _NEAR / 2  # on the line itself, rounding would decide
        ]

    def to_data(self) -> dict[str, Any]:
        return {
            "features": list(self.weights),
            "intercept": self.intercept,
            "weights": list(self.weights.values()),
            "threshold": self.threshold,
            "test_vectors": self.vectors(),
        }


_HEADER = Template("""\
/* $name: SVT or VT from the features of 3.2 s windows. It assumes that the rhythm is one of the two.
 * Written by ecgreview $version. $notice
 *
$listing
 *
 * C99 or C++. Only ${p}_probability needs the maths library. */
#ifndef ${P}_H
#define ${P}_H

#include <math.h>

#define ${P}_FEATURES $features
#define ${P}_VECTORS $count

static const double ${p}_intercept = $intercept;
static const double ${p}_weights[${P}_FEATURES] = {$weights};
static const double ${p}_threshold = $cut; /* as log-odds; a probability of $threshold */

static inline double ${p}_log_odds(const double *features)
{
    double sum = ${p}_intercept;
    for (int i = 0; i < ${P}_FEATURES; i++)
        sum += ${p}_weights[i] * features[i];
    return sum;
}

/* Of VT, for one window. */
static inline double ${p}_probability(const double *features)
{
    return 1.0 / (1.0 + exp(-${p}_log_odds(features)));
}

/* 1 for VT, 0 for SVT, -1 if no window is analysable. `features` holds one window after another, with
 * NAN for one that is not analysable. The first three analysable ones vote, and a tie is SVT. */
static inline int ${p}_verdict(const double *features, int windows)
{
    int voters = 0, vt = 0;
    for (int i = 0; i < windows && voters < 3; i++) {
        double odds = ${p}_log_odds(features + i * ${P}_FEATURES);
        if (!isnan(odds)) {
            voters++;
            vt += odds >= ${p}_threshold;
        }
    }
    return voters ? 2 * vt > voters : -1;
}

static const struct ${p}_vector {
    double features[${P}_FEATURES], log_odds, probability;
    int vt;
} ${p}_vectors[${P}_VECTORS] = {
$vectors
};

/* How many test vectors fail on this machine: 0 if all is well. */
static inline int ${p}_self_test(void)
{
    int failed = 0;
    for (int i = 0; i < ${P}_VECTORS; i++) {
        const struct ${p}_vector *v = &${p}_vectors[i];
        double error = ${p}_log_odds(v->features) - v->log_odds;
        failed += !(error > -1e-4 && error < 1e-4) || ${p}_verdict(v->features, 1) != v->vt;
    }
    return failed;
}

#endif
""")


def _c_vector(vector: dict[str, Any]) -> str:
    features = "{" + ", ".join(map(repr, vector["features"])) + "}"
    return f"    {{{features}, {vector['log_odds']!r}, {vector['p_vt']!r}, {vector['vt']:d}}},"


def c_header(line: Line) -> str:
    # A model file's name can hold anything, so only its letters and digits go into code.
    name = re.sub(r"[^A-Za-z0-9]+", "_", line.name).strip("_")[:40].lower() or "model"
    vectors = line.vectors()
    return _HEADER.substitute(
        name=name,
        p=f"ecg_{name}",
        P=f"ecg_{name}".upper(),
        version=VERSION,
        notice=DISCLAIMER,
        listing="\n".join(
            f" * features[{i}]: {TITLES[f]}, from 0 to 100" for i, f in enumerate(line.weights)
        ),
        features=len(line.weights),
        count=len(vectors),
        intercept=repr(line.intercept),
        weights=", ".join(map(repr, line.weights.values())),
        cut=repr(line.cut),
        threshold=line.threshold,
        vectors="\n".join(map(_c_vector, vectors)),
    )
