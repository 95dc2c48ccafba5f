"""Each method's name, colour, marker and dashes: the same from figure to figure, and distinct within one."""

import zlib
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from lkpert.plot.rc import setting
from lkpert.plot.style import BLUE, ORANGE, VERMILION, ink, stroke

# Okabe and Ito's colours, with some of Paul Tol's. The paper's three methods also differ in lightness.
_INK, _SKY, _GREEN, _GREY, _PINK = "ink", "#56B4E9", "#009E73", "#777777", "#CC79A7"
_INDIGO, _WINE, _OLIVE = "#332288", "#882255", "#999933"
_COLOURS = [_SKY, _GREEN, VERMILION, _PINK, _INDIGO, _WINE, _OLIVE, _GREY, "#AA4499", "#8B5A2B"]
_MARKERS = list("Dv<>PX*dph")
_DASHES = [
    "-.",
    (0, (4, 1)),
    (0, (1, 2)),
    (0, (5, 1, 1, 1)),
    (0, (3, 1, 1, 1, 1, 1)),
    (0, (6, 2)),
    (0, (2, 2)),
]


@dataclass(frozen=True)
class Look:
    label: str
    colour: Any
    marker: str
    dashes: Any

    def line(self, **changes: Any) -> dict[str, Any]:
        style = {"color": self.colour, "marker": self.marker, "linestyle": self.dashes}
        sizes = {
            "lw": setting("lines.linewidth", stroke(1.1)),
            "ms": setting("lines.markersize", stroke(3.5)),
        }
        return style | sizes | changes


_LOOKS = {
    "lk": Look("LK", _INK, "o", ":"),
    "sa": Look("LK + SA", ORANGE, "s", "--"),
    "perturb": Look("LK + perturbation", BLUE, "^", "-"),
    "sa-quench": Look("LK + SA, final descent", VERMILION, "D", (0, (5, 1, 1, 1))),
    "perturb-merge": Look("perturbation, merge", _SKY, "v", "-."),
    "perturb-local": Look("perturbation, local", _INDIGO, "<", (0, (3, 1, 1, 1, 1, 1))),
    "perturb-2opt": Look("2-opt + perturbation", _GREY, ">", (0, (2, 2))),
    "chained": Look("chained LK", _GREEN, "P", (0, (6, 2))),
    "hga": Look("HGA", _PINK, "X", (0, (1, 1))),
    "auto": Look("auto", _WINE, "*", "-"),
    "hga-plain": Look("no perturbation", _INK, "X", ":"),
    "hga-seed": Look("to seed", ORANGE, "h", "--"),
    "hga-mutate": Look("to mutate", _GREEN, "d", "-."),
    "hga-renew": Look("to renew", _SKY, "p", (0, (6, 2))),
    "hga-all": Look("all three", _WINE, "8", "-"),
}


def _least_used(name: str, spare: Sequence[Any], reserved: Sequence[Any], used: Iterable[Any]) -> Any:
    """The search starts at a place that follows from the name. The paper's methods' own come last."""
    start, counts = zlib.crc32(name.encode(errors="replace")) % len(spare), Counter(used)
    return min([*spare[start:], *spare[:start], *reserved], key=counts.__getitem__)


def looks(methods: Iterable[str]) -> dict[str, Look]:
    """The looks of one figure. Each setting of a method, as in "perturb (γ = 9)", has its own."""
    names = list(dict.fromkeys(methods))
    found = {name: _LOOKS[name] for name in names if name in _LOOKS}
    for name in sorted(set(names) - found.keys(), key=str):
        method, bracket, settings = str(name).partition(" (")
        label = (_LOOKS[method].label if method in _LOOKS else method) + bracket + settings
        taken = found.values()
        found[name] = Look(
            label,
            _least_used(label, _COLOURS, [BLUE, ORANGE, _INK], (look.colour for look in taken)),
            _least_used(label, _MARKERS, "^so", (look.marker for look in taken)),
            _least_used(label, _DASHES, ["-", "--", ":"], (look.dashes for look in taken)),
        )
    cycle = setting("axes.prop_cycle", None)
    theirs = cycle.by_key().get("color") if cycle else None
    for i, name in enumerate(names):
        look = found[name]
        colour = theirs[i % len(theirs)] if theirs else ink() if look.colour == _INK else look.colour
        found[name] = Look(look.label, colour, look.marker, look.dashes)
    return {name: found[name] for name in names}
