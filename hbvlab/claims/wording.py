"""Results stated in words: when two wordings agree, when they conflict, and when neither.

A wording stands for a set of cases: "unstable" for a saddle or a source, "a saddle" for one of the
two. The computed wording bears the printed one out if its cases are all among the printed ones, and
contradicts it if they share none. Otherwise, or if a word is not known, it cannot be told.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

Cases = frozenset[str]

# Each topic maps its meanings, which exclude each other, to the wordings that express them.
_TOPICS: tuple[dict[str, str], ...] = (
    {"true": "true|yes", "false": "false|no"},
    {
        "up": "increas(es?|ing)|ris(es?|ing)|grow(s|ing)?",
        "down": "decreas(es?|ing)|fall(s|ing)?|declin(es?|ing)",
    },
    {"higher": "higher|larger|greater", "lower": "lower|smaller|less"},
    {"endemic": "endemic", "disease-free": "(disease|infection|virus) free"},
    {"positive": "positive", "negative": "negative", "zero": "zero"},
    {"converges": "converge(s|nt)?", "diverges": "diverge(s|nt)?"},
    {"forward": "forward( bifurcation)?", "backward": "backward( bifurcation)?"},
    {"hopf": "hopf( bifurcation)?", "fold": "(fold|saddle node)( bifurcation)?"},
)

# The kinds of equilibrium. "Stable" is taken to mean asymptotically so, as hbvlab's own word does.
_GLOBAL = frozenset({"global stable node", "global stable focus"})
_STABLE = _GLOBAL | {"local stable node", "local stable focus"}
_SOURCES = frozenset({"unstable node", "unstable focus"})
_UNSTABLE = _SOURCES | {"saddle"}
_ANY = _STABLE | _UNSTABLE
# Each word of a phrase narrows the kinds that it can mean. Global stability is local too.
_STABILITY_WORDS = {
    "stable|stability|las|sink|attracting": _STABLE,
    "unstable|instability": _UNSTABLE,
    "global|globally|gas": _GLOBAL,
    "saddle": frozenset({"saddle"}),
    "source|repeller|repellor|repelling": _SOURCES,
    "node": frozenset(kind for kind in _ANY if kind.endswith("node")),
    "focus|spiral": frozenset(kind for kind in _ANY if kind.endswith("focus")),
    "local|locally|asymptotic|asymptotically|uniformly|linearly|lyapunov": _ANY,
    "a|an|and|both|point|equilibrium": _ANY,
}
_MARGINAL = re.compile(r"marginal|(marginally|neutrally) stable|non ?hyperbolic")


def same_meaning(printed: str, computed: str, choices: Sequence[str] = ()) -> bool | None:
    """Whether the computed wording bears out the printed one, or None if it cannot be told.

    `choices` are further wordings that exclude each other.
    """
    said, found = _plain(printed), _plain(computed)
    if said == found or (_MARGINAL.fullmatch(said) and _MARGINAL.fullmatch(found)):
        return True
    if {said, found} <= {_plain(choice) for choice in choices}:
        return False
    if (claimed := _stability(said)) and (possible := _stability(found)):
        if possible <= claimed:
            return True
        return None if possible & claimed else False
    for topic in _TOPICS:
        if (first := _meaning(said, topic)) and (second := _meaning(found, topic)):
            return first == second
    return None


def why_undecided(printed: str, computed: str) -> str:
    """Say why the computed wording neither bears out the printed one nor contradicts it."""
    claimed = _stability(_plain(printed))
    if claimed and claimed <= _GLOBAL and same_meaning("stable", computed):
        return "The computation shows local stability, and does not test global stability."
    if _plain(computed) == "marginal":
        return "The linearisation is marginal, and so does not decide."
    return (
        f"It is not known whether {printed!r} and {computed!r} mean the same. Use one wording "
        "for both, or list both in choices if they exclude each other."
    )


def _stability(phrase: str) -> Cases:
    """The kinds of equilibrium that a phrase allows: none if it is not a phrase on stability."""
    if phrase.startswith("not "):
        denied = _stability(phrase.removeprefix("not "))
        return _ANY - denied if denied else denied
    kinds = _ANY
    for word in phrase.split():
        meanings = (cases for forms, cases in _STABILITY_WORDS.items() if re.fullmatch(forms, word))
        kinds &= next(meanings, frozenset())
    return frozenset() if kinds == _ANY else kinds


def _meaning(phrase: str, topic: dict[str, str]) -> str | None:
    return next((name for name, forms in topic.items() if re.fullmatch(forms, phrase)), None)


def _plain(text: str) -> str:
    """Lower case, without the punctuation and the leading 'is' that carry no meaning."""
    spaced = re.sub(r"(?<=[^\W\d])[-.,](?!\d)|\((?=[^\W\d])|(?<=[^\W\d])\)", " ", text.casefold())
    words = " ".join(spaced.split()).removeprefix("is ")
    return re.sub(r"\b([lg]) a s\b", r"\1as", words)  # L.A.S.
