"""Draws ECG as a scan or photograph of paper. It shares nothing with the tracer."""

import io
from dataclasses import dataclass

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from PIL import Image, ImageFilter
from scipy.signal import correlate

POINTS = 72 / 25.4  # in a millimetre
GRIDS = [  # small and large squares
    ("#f6b8b8", "#e46a6a"),
    ("#ff9999", "#ff0000"),
    ("#ffd0a0", "#f08c28"),
    ("#b4dcb4", "#4c9a52"),
    ("#b8d0f0", "#6490d2"),
    ("#d2d2d2", "#9a9a9a"),
    ("#b4b4b4", "#707070"),
]


@dataclass(frozen=True)
class Look:
    dpi: float = 200
    grid: tuple = GRIDS[0]
    style: str = "lines"  # or "dots", "dashes", "small" (1 mm only), "large" (5 mm only), "none"
    pen: str = "black"
    pen_mm: float = 0.3
    margin_mm: float = 0  # blank, around the grid
    lead_in_mm: float = 4  # grid before and after the trace
    pulse: bool = False
    text: bool = False
    frame: bool = False
    angle: float = 0
    table: int = 255  # the grey of what the paper lies on
    shadow: float = 0
    blur: float = 0
    noise: float = 0
    jpeg: int = 0
    speed: float = 25
    gain: float = 10


def random_look(rng):
    return Look(
        dpi=rng.uniform(200, 300),
        grid=GRIDS[rng.integers(len(GRIDS))],
        style=rng.choice(["lines", "lines", "lines", "dots", "dashes"]),
        pen=rng.choice(["black", "black", "#303030", "#14206e"]),
        pen_mm=rng.uniform(0.18, 0.5),
        margin_mm=rng.choice([0, 3, 10]),
        lead_in_mm=rng.choice([0, 3, 10]),
        pulse=rng.random() < 0.5,
        text=rng.random() < 0.5,
        frame=rng.random() < 0.25,
        angle=rng.uniform(-5, 5),
        table=int(rng.choice([255, 255, 200, 60])),
        shadow=rng.uniform(0, 0.5),
        blur=rng.uniform(0, 1.1),
        noise=rng.uniform(0, 5),
        jpeg=int(rng.integers(50, 95)),
    )


def _grid(axes, width, height, look):
    def lines(step, colour, mm, dashes="solid"):
        upright = [[(x, 0), (x, height)] for x in np.arange(0, width + 0.01, step)]
        level = [[(0, y), (width, y)] for y in np.arange(0, height + 0.01, step)]
        axes.add_collection(
            LineCollection(
                upright + level, colors=colour, linewidths=mm * POINTS, linestyles=dashes, zorder=1
            )
        )

    small, large = look.grid
    if look.style == "dots":
        x, y = np.meshgrid(np.arange(width), np.arange(height))
        axes.plot(x.ravel(), y.ravel(), "o", color=large, ms=0.25 * POINTS, mew=0, zorder=1)
    elif look.style in ("lines", "dashes", "small"):
        lines(1, small, 0.12, "dashed" if look.style == "dashes" else "solid")
    if look.style not in ("small", "none"):
        lines(5, large, 0.22)


def sheet(rows, fs, look, row_mm=30):
    """A matplotlib figure of the rows of mV, the first at the top."""
    rows = [look.gain * (mv - np.median(mv)) - i * row_mm for i, mv in enumerate(rows)]
    low, high = np.min(rows) - 9, max(np.max(rows), look.gain * look.pulse) + 9
    start = look.lead_in_mm + 12 * look.pulse
    x = start + np.arange(len(rows[0])) / fs * look.speed
    width, height, margin = x[-1] + look.lead_in_mm, high - low, look.margin_mm
    figure = Figure(((width + 2 * margin) / 25.4, (height + 2 * margin) / 25.4), look.dpi)
    axes = figure.add_axes((0, 0, 1, 1), xlim=(-margin, width + margin), ylim=(-margin, height + margin))
    axes.axis("off")
    _grid(axes, width, height, look)
    pen = {"color": look.pen, "lw": look.pen_mm * POINTS}
    for mm in rows:
        axes.plot(x, mm - low, **pen)
    if look.pulse:
        axes.plot(
            start + np.array([-11, -9, -9, -4, -4, -2]), look.gain * np.array([0, 0, 1, 1, 0, 0]) - low, **pen
        )
    if look.text:
        axes.text(start + 1, height - 6, "II", size=11)
        axes.text(width / 3, 2, "25 mm/s   10 mm/mV   0.05-150 Hz", size=9)
    if look.frame:
        axes.plot([0, width, width, 0, 0], [0, 0, height, height, 0], color="black", lw=0.8)
    return figure


def photograph(rows, fs, look, seed=0, row_mm=30):
    canvas = FigureCanvasAgg(sheet(rows, fs, look, row_mm))
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    image = image.rotate(look.angle, Image.Resampling.BICUBIC, expand=True, fillcolor=(look.table,) * 3)
    pixels = np.asarray(image.filter(ImageFilter.GaussianBlur(float(look.blur))), np.float32)
    rng = np.random.default_rng(seed)
    y, x = np.ogrid[: image.height, : image.width]
    edge = (x - rng.uniform(0.2, 0.8) * image.width + rng.uniform(-1, 1) * y) / rng.uniform(20, 400)
    pixels *= (1 - look.shadow * (1 + np.tanh(edge * rng.choice([-1, 1]))) / 2)[..., None]
    pixels += look.noise * rng.standard_normal((*pixels.shape[:2], 1), np.float32)
    image = Image.fromarray(pixels.clip(0, 255).astype(np.uint8))
    if look.jpeg:
        file = io.BytesIO()
        image.save(file, "JPEG", quality=look.jpeg)
        image = Image.open(file).convert("RGB")
    return image


def agreement(traced, true, most_lag=25):
    """The correlation at the best whole shift, and that shift. Both are at 250 Hz; nothing is stretched."""
    traced = np.nan_to_num(traced)
    products = correlate(traced - traced.mean(), true - true.mean())
    lags = np.arange(1 - len(true), len(traced))
    lag = int(lags[np.where(abs(lags) <= most_lag, products, -np.inf).argmax()])
    a, b = traced[max(lag, 0) :], true[max(-lag, 0) :]
    shared = min(len(a), len(b))
    return np.corrcoef(a[:shared], b[:shared])[0, 1], lag
