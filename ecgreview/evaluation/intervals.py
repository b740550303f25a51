"""Proportions with adjusted Wald (Agresti-Coull) intervals."""

import math
from dataclasses import dataclass
from statistics import NormalDist


def _bounds(hits: int, total: int, z: float) -> tuple[float, float]:
    adjusted_total = total + z * z
    centre = (hits + z * z / 2) / adjusted_total
    reach = z * math.sqrt(centre * (1 - centre) / adjusted_total)
    return max(centre - reach, 0.0), min(centre + reach, 1.0)


@dataclass(frozen=True)
class Proportion:
    hits: int
    total: int

    @property
    def value(self) -> float | None:
        return self.hits / self.total if self.total else None

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Two-sided."""
        return _bounds(self.hits, self.total, NormalDist().inv_cdf((1 + confidence) / 2))

    def lower_bound(self, confidence: float = 0.90) -> float:
        """One-sided."""
        return _bounds(self.hits, self.total, NormalDist().inv_cdf(confidence))[0]

    @property
    def percent(self) -> str:
        return "–" if self.value is None else f"{100 * self.value:.1f} %"

    @property
    def interval_text(self) -> str:
        low, high = self.interval()
        return f"{100 * low:.1f}–{100 * high:.1f}" if self.total else ""

    def __str__(self) -> str:
        if not self.total:
            return "no samples"
        return f"{self.percent} ({self.hits}/{self.total}; 95 % CI {self.interval_text})"
