"""Names as Unicode text, which reads the same in a widget, an SVG and a figure."""

import re
from html import escape

from hbvlab.equations.names import GREEK, name_parts

_DIGITS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# Unicode has no subscript c. So a subscript of letters is written _c between invisible joiners,
# which tell it from an underscore in a user's text, and each renderer lowers it in its own way.
_JOINER = "\u2060"
_SUBSCRIPT = re.compile(rf"{_JOINER}_((?:[^\W_]|,)+){_JOINER}")


def symbol(name: str) -> str:
    """Write a state's or parameter's name as its symbol: ``mu_1`` becomes μ₁."""
    if not name.isidentifier():
        return name
    head, is_primed, subscripts = name_parts(name)
    below = ",".join(GREEK.get(word, word) for word in subscripts)
    if below and not (below.isascii() and below.isdigit()):
        return GREEK.get(head, head) + "′" * is_primed + f"{_JOINER}_{below}{_JOINER}"
    return GREEK.get(head, head) + "′" * is_primed + below.translate(_DIGITS)


def literal(text: str) -> str:
    """Text for Matplotlib, which reads nothing in it as mathematics but a symbol's subscript."""
    return _SUBSCRIPT.sub(r"$_\\mathregular{\1}$", text.replace("$", r"\$")).replace(_JOINER, "")


def as_html(text: str) -> str:
    """Text for the content of an HTML element."""
    return _SUBSCRIPT.sub(r"<sub>\1</sub>", escape(text)).replace(_JOINER, "")


def as_plain(text: str) -> str:
    """Text for a terminal, where a subscript keeps its underscore."""
    return text.replace(_JOINER, "")
