"""The drawing of a report's panels."""

from __future__ import annotations

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from optsmooth.plotting.fonts import cover_letters
from optsmooth.plotting.report.content import Panel, printable

UNIT_HEIGHT = 4.8
# Beyond this many marks, a picture of them is smaller and quicker to show than their outlines.
_MOST_MARKS = 3000
_SETTINGS: dict[Any, Any] = {
    # The reader's browser sets the letters, in whatever script they are.
    "svg.fonttype": "none",
    "svg.hashsalt": "optsmooth",
    "svg.image_inline": True,
    "pdf.use14corefonts": False,
    "pdf.fonttype": 3,
    "text.usetex": False,
    "savefig.bbox": "standard",
    "savefig.transparent": False,
    "savefig.facecolor": "auto",
    "savefig.dpi": 150,
}
# matplotlib's settings belong to the whole process.
_LOCK = threading.RLock()


@contextmanager
def report_style(font_size: float) -> Iterator[None]:
    """The user's matplotlib style, apart from what a self-contained page depends on."""
    import matplotlib

    with _LOCK, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        matplotlib.rcParams["font.size"] = font_size
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not supp")
        yield


def finish(figure: Any) -> str:
    """Make a drawn figure fit for a file. Returns the letters that no installed font has."""
    from matplotlib.text import Text

    for ax in figure.get_axes():
        for marks in ax.collections:
            if max(len(marks.get_offsets()), len(marks.get_paths())) > _MOST_MARKS:
                marks.set_rasterized(True)
        for line in ax.lines:
            if line.get_marker() not in ("None", "", None) and len(line.get_xdata()) > _MOST_MARKS:
                line.set_rasterized(True)
    for text in figure.findobj(Text):
        text.set_text(printable(text.get_text()))
    return cover_letters(figure)


def as_svg(panel: Panel, width: float, squeeze: float = 1.0, font_size: float = 10.0) -> str:
    """A panel, ``width`` inches wide and ``squeeze`` times its usual height."""
    from matplotlib.figure import Figure

    with report_style(font_size):
        figure = Figure((width, UNIT_HEIGHT * panel.height * squeeze), layout="constrained")
        panel.draw(figure)
        finish(figure)
        out = io.StringIO()
        blank = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(out, format="svg", metadata=blank)
    svg = out.getvalue()
    return printable(svg[svg.index("<svg") :])
