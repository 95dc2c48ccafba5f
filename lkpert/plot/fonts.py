"""Fonts for the characters that a figure's own font lacks, such as Japanese."""

import warnings
from collections.abc import Iterable, Iterator
from functools import cache

from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.text import Text

_JAPANESE = frozenset("あカ摂動")
# Japanese faces come first, since a Chinese one has the same characters in other shapes.
_PREFERRED = ("Noto Sans CJK JP", "Noto Sans JP", "IPAexGothic", "Hiragino Sans", "Yu Gothic", "Meiryo")
_warned = False


@cache
def _characters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError, ValueError):  # removed since matplotlib listed it, or not scalable
        return frozenset()


def _installed() -> Iterator[font_manager.FontEntry]:
    """Those that matplotlib has listed, and then those installed since: it never looks again by itself."""
    listed = font_manager.fontManager.ttflist
    rank = {name: i for i, name in enumerate(_PREFERRED)}
    yield from sorted(listed, key=lambda font: (rank.get(font.name, len(rank)), font.name, font.fname))
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in listed}):
        if _characters(path):
            font_manager.fontManager.addfont(path)
            yield listed[-1]


@cache
def _lenders(wanted: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """Families that have these characters between them, and the characters that none has."""
    families = []
    for font in _installed():
        placeholder = font.name.replace(" ", "").lstrip(".").startswith("LastResort")  # has a box for each
        if not placeholder and wanted & _characters(font.fname):
            families.append(font.name)
            wanted -= _characters(font.fname)
        if not wanted:
            break
    return families, wanted


def _lend(text: Text, characters: Iterable[str]) -> frozenset[str]:
    wanted, font = frozenset(filter(str.isprintable, characters)), text.get_fontproperties().copy()
    own = list(text.get_fontfamily())
    for family in own:
        font.set_family(family)
        wanted -= _characters(font_manager.findfont(font))
    families, missing = _lenders(wanted) if wanted else ([], wanted)
    text.set_fontfamily([*own, *families])
    return missing


def lend_glyphs(artist: Artist, ready: Iterable[Text] = ()) -> None:
    """Let each text in `artist` fall back on installed fonts. Those `ready` can take Japanese later too."""
    global _warned
    for text in ready:
        _lend(text, _JAPANESE)
    texts = [text for text in artist.findobj(Text) if not text.get_text().isascii()]
    missing = sorted({character for text in texts for character in _lend(text, text.get_text())})
    if missing:
        # matplotlib would repeat this for every character in every file.
        warnings.filterwarnings("ignore", f"Glyph ({'|'.join(str(ord(one)) for one in missing)}) ")
    if missing and not _warned:
        _warned = True
        warnings.warn(
            f"no installed font has {''.join(missing[:8])!r}, so figures show boxes. Install one and restart "
            "the kernel: for Japanese, Noto Sans CJK JP (apt install fonts-noto-cjk) or IPAexGothic",
            stacklevel=2,
        )
