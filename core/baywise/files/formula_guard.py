"""The apostrophe that keeps a CSV cell from being a formula."""

import re

# A spreadsheet takes a CSV cell that starts with one of these for a formula; the last four are their wide forms.
# Where the list separator is a semicolon or a tab, it also starts a cell after one of those.
# Text that has apostrophes there already gets one more, so that taking one off always restores it.
_CELL_START = r"(^|[;\t\r\n])"
_FORMULA = r"""(?='*(?:[^\S\t\r\n]|")*[-=+@\uff0d\uff1d\uff0b\uff20])"""
_UNGUARDED, _GUARDED = re.compile(_CELL_START + _FORMULA), re.compile(f"{_CELL_START}'{_FORMULA}")


def guarded(text: str) -> str:
    return _UNGUARDED.sub(r"\1'", text)


def unguarded(text: str) -> str:
    """The reverse of `guarded`. Any other apostrophe, as in 't Hoen Transport, stays."""
    return _GUARDED.sub(r"\1", text) if "'" in text else text
