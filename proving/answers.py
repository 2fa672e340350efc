"""Questions that every release can be asked. ``python -m proving.answers`` answers them in turn.

It reads a question from each line of its input and prints the answer on a line, both as JSON.
Which hbvlab answers is set by the path, so this file uses only names that the first release had.
"""

import json
import sys
import warnings
from typing import Any

import numpy as np

import hbvlab as hb


def answer(question: dict[str, Any]) -> list[list[float]] | str:
    """Rows of numbers, or the text of the error that was raised."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return np.atleast_2d(_value(question)).tolist()  # type: ignore[no-any-return]
    except Exception as error:  # an old release may fail in any way
        return f"{type(error).__name__}: {error}"


def _value(question: dict[str, Any]) -> Any:
    if "paper" in question:
        model = getattr(hb.papers, question["paper"]).model
        model = model.replace(parameters=question["parameters"])
    else:
        model = hb.Model(*question["model"])
    if question["ask"] == "R0":
        return hb.r0(model)
    if question["ask"] == "equilibria":
        return [[point.state[name] for name in model.states] for point in hb.equilibria(model)]
    name, order = question["operator"]
    return model.solve(question["end"], getattr(hb, name)(order))(question["t"])


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(answer(json.loads(line))), flush=True)
