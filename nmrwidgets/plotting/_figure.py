"""The figure that every plot is drawn on."""

import io
from functools import cache, lru_cache
from os import PathLike
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager, ft2font
from matplotlib.figure import Figure
from matplotlib.text import Text

from nmrwidgets.spectra import require_no_session


class NotebookFigure(Figure):
    """A figure that shows in a notebook although pyplot has never been imported."""

    def draw(self, renderer: Any) -> None:
        for text in self.findobj(Text):
            _add_missing_glyphs(text)
        super().draw(renderer)

    def savefig(self, fname: Any, **options: Any) -> None:
        """Fonts go in as TrueType, since many journals refuse matplotlib's Type 3."""
        if isinstance(fname, str | PathLike):
            require_no_session(fname)
        if options.get("format") == "png":  # which leaves the settings alone, on any thread
            return super().savefig(fname, **options)
        # Fonts with PostScript outlines, as Noto's for Chinese, cannot go in that way.
        added = [name for text in self.findobj(Text) for name in _add_missing_glyphs(text)]
        kind = 3 if added else 42
        with mpl.rc_context({"pdf.fonttype": kind, "ps.fonttype": kind}):
            return super().savefig(fname, **options)

    def _repr_png_(self) -> tuple[bytes, dict[str, int]]:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=200)
        return image.getvalue(), {"width": round(self.get_figwidth() * 100)}


def _add_missing_glyphs(text: Text) -> list[str]:
    """Give it installed fonts for the characters that its own lacks, and return their names."""
    if text.get_text().isascii():
        return []
    own = _characters(str(font_manager.findfont(text.get_fontproperties())))
    lacking = frozenset(ord(letter) for letter in text.get_text() if letter.isprintable()) - own
    added = list(_families_with(lacking)) if lacking else []
    text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *added])))
    return added


@cache
def _families_with(lacking: frozenset[int]) -> tuple[str, ...]:
    manager, found = font_manager.fontManager, []
    listed = {entry.fname for entry in manager.ttflist}  # which may be older than a font
    for path in sorted(font_manager.findSystemFonts(), key=lambda p: ("sans" not in p.lower(), p)):
        if lacking & (held := _characters(path)):
            if path not in listed:
                manager.addfont(path)
            found.append(ft2font.FT2Font(path).family_name)
            if not (lacking := lacking - held):
                break
    return tuple(found)


@lru_cache(8)
def _characters(path: str) -> frozenset[int]:
    try:
        font = ft2font.FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())
