"""What the proofreader reports."""

from dataclasses import dataclass

import sympy


@dataclass(frozen=True)
class Finding:
    """Something in a model that looks like a slip. ``str(finding)`` says what and where.

    Attributes
    ----------
    kind : str
        One of those that `hbvlab.check` lists, such as "sign".
    message : str
    states : tuple of str
        The equations or values to look at.
    term : sympy.Expr or None
        The term or parameter in question.

    Examples
    --------
    >>> import hbvlab as hb
    >>> finding = hb.check(hb.papers.regar_seicr.as_printed)[0]
    >>> finding.kind, finding.term
    ('sign', C*rho_2)
    """

    kind: str
    message: str
    states: tuple[str, ...] = ()
    term: sympy.Expr | None = None

    def __str__(self) -> str:
        return self.message
