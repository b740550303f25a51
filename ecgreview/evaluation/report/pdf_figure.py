"""A matplotlib figure on a reportlab page, as lines and text, so that it stays sharp and true to scale."""

from typing import Any

from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.font_manager import weight_dict
from matplotlib.path import Path
from PIL import Image
from reportlab.lib.utils import ImageReader
from reportlab.pdfgen.canvas import FILL_NON_ZERO, Canvas

from ecgreview.evaluation.report.pdf_text import BOLD, REGULAR, draw_text

_POINTS_PER_INCH = 72
_JOINS, _CAPS = ("miter", "round", "bevel"), ("butt", "round", "projecting")


class _Renderer(RendererBase):
    """matplotlib builds markers and collections from these three calls. Hatching is not drawn."""

    def __init__(self, canvas: Canvas, size: tuple[float, float]) -> None:
        super().__init__()
        self._canvas, self._size = canvas, size

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_image_magnification(self) -> float:
        return 3.0

    def _begin(self, gc: Any) -> Canvas:
        canvas = self._canvas
        canvas.saveState()
        if (clip := gc.get_clip_rectangle()) is not None:
            outline = canvas.beginPath()
            outline.rect(*clip.bounds)
            canvas.clipPath(outline, stroke=0)
        return canvas

    def draw_path(self, gc: Any, path: Path, transform: Any, rgbFace: Any = None) -> None:
        canvas = self._begin(gc)
        outline = canvas.beginPath()
        steps = {Path.MOVETO: outline.moveTo, Path.LINETO: outline.lineTo, Path.CURVE4: outline.curveTo}
        for points, code in path.iter_segments(transform, simplify=path.should_simplify and rgbFace is None):
            if code == Path.CLOSEPOLY:
                outline.close()
            else:
                steps[code](*points.round(2).tolist())
        *colour, alpha = gc.get_rgb()
        canvas.setStrokeColorRGB(*colour, alpha=alpha)
        canvas.setLineWidth(gc.get_linewidth())
        canvas.setLineJoin(_JOINS.index(gc.get_joinstyle()))
        canvas.setLineCap(_CAPS.index(gc.get_capstyle()))
        if (dashes := gc.get_dashes()[1]) is not None:
            canvas.setDash(list(dashes))
        if rgbFace is not None:
            canvas.setFillColorRGB(*rgbFace[:3], alpha=rgbFace[3] if len(rgbFace) > 3 else 1)
        stroke = int(gc.get_linewidth() > 0 and alpha > 0)
        if outline.getCode():
            canvas.drawPath(outline, stroke, int(rgbFace is not None), FILL_NON_ZERO)
        canvas.restoreState()

    def draw_image(self, gc: Any, x: float, y: float, im: Any, transform: Any = None) -> None:
        canvas, scale = self._begin(gc), self.get_image_magnification()
        image = ImageReader(Image.fromarray(im[::-1]))
        canvas.drawImage(image, x, y, im.shape[1] / scale, im.shape[0] / scale, mask="auto")
        canvas.restoreState()

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        canvas = self._begin(gc)
        canvas.translate(x, y)
        canvas.rotate(angle)
        canvas.setFillColorRGB(*gc.get_rgb()[:3], alpha=1)
        is_bold = weight_dict.get(prop.get_weight(), prop.get_weight()) > weight_dict["medium"]
        draw_text(canvas, 0, 0, s, BOLD if is_bold else REGULAR, prop.get_size_in_points())
        canvas.restoreState()


def draw_figure(canvas: Canvas, figure: Figure) -> None:
    """With its lower left corner at the canvas's origin."""
    figure.set_dpi(_POINTS_PER_INCH)
    figure.draw(_Renderer(canvas, (figure.bbox.width, figure.bbox.height)))
