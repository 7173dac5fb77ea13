"""The colours and type that every picture shares."""

import colorsys
import contextlib
import functools
import threading
import warnings
from collections.abc import Iterator

import matplotlib.style
from matplotlib.font_manager import fontManager

INK = "#1c2530"
MUTED = "#5f6b78"
GRID = "#e2e6ea"
UNAVAILABLE = "#cfd4d9"
PROPOSAL = "#1d5fa8"
TODAY = "#c2700a"
FAULT = "#c81e1e"

# Where they are installed, these draw the scripts that DejaVu lacks.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Noto Sans", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
# matplotlib's settings are global to the process.
_LOCK = threading.RLock()


def item_colour(index: int, *, pale: bool = False) -> tuple[float, float, float]:
    """One of 48 light colours, each far from the few before it. None is red, which marks faults."""
    index %= 48
    hue = 0.06 + 0.84 * (index * 0.618034 % 1)
    lightness = (0.74, 0.62, 0.83)[index % 3]
    # Blues and violets look darker than they are, and dark text must show on them.
    least = 0.78 if pale else 0.73 if hue > 0.6 else 0.0
    return colorsys.hls_to_rgb(hue, max(lightness, least), 0.42 if pale else 0.55)


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Build and save figures inside this. It sets the user's own matplotlibrc aside, and leaves `$x$` as it is."""
    settings = {
        "text.parse_math": False,
        "font.family": _fonts(),
        "font.size": 9,
        "text.color": INK,
        "axes.labelcolor": MUTED,
        "axes.edgecolor": MUTED,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.titlelocation": "left",
        "axes.titlesize": 10.5,
        "axes.titleweight": "bold",
        "xtick.color": MUTED,
        "ytick.color": MUTED,
        "grid.color": GRID,
        "legend.frameon": False,
        "svg.fonttype": "none",
        "svg.hashsalt": "plantopt",
    }
    with _LOCK, matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


@functools.cache
def _fonts() -> list[str]:
    installed = set(fontManager.get_font_names())
    return ["DejaVu Sans", *(font for font in _FALLBACK_FONTS if font in installed), "sans-serif"]
