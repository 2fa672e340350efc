"""Many sums of products as one NumPy function, without writing them out in SymPy."""

from collections.abc import Mapping

import numpy as np
import sympy

from hbvlab.arrays import Array
from hbvlab.equations.products import Sum
from hbvlab.equations.system import Compiled, System


def compiled_sums(system: System, sums: Mapping[int, Sum], size: int) -> Compiled:
    """A function of (t, y, p) with ``size`` rows: each sum in the row of its key, and else 0.

    The values of all factors are put in one array. Each term is then a list of places in that
    array, each with a power. SymPy compiles only the compound factors, such as ``1 + a*I``.
    """
    terms = [(row, x, number) for row, total in sums.items() for x, number in total.items()]
    names = [sympy.Symbol(name) for name in (*system.states, *system.parameters)]
    # The factors are sorted, so that the round-off is the same in every run.
    present = frozenset().union(*(product for _, product, _ in terms))
    compound = sorted({x for x, _ in present}.difference(names), key=sympy.default_sort_key)
    place = {factor: k for k, factor in enumerate([*names, *compound])}
    powers = sorted((place[x], power, (x, power)) for x, power in present)
    index = {pair: k for k, (_, _, pair) in enumerate(powers)}

    # A short term is filled up with a last entry, which is 1.
    width = max((len(product) for _, product, _ in terms), default=0)
    table = np.full((len(terms), width), len(powers))
    for k, (_, product, _) in enumerate(terms):
        table[k, : len(product)] = sorted(map(index.__getitem__, product))
    bases = np.array([base for base, _, _ in powers] + [0])
    exponents = np.array([power for _, power, _ in powers] + [0.0])
    rows = np.array([row for row, _, _ in terms], dtype=int)
    numbers = np.array([number for _, _, number in terms])
    compound_values = system.compile(compound) if compound else None

    def evaluate(t: float, y: Array, p: Array) -> Array:
        values = np.concatenate([y, p, *([compound_values(t, y, p)] if compound_values else [])])
        factors = values[bases].T ** exponents  # transposed, as y and p may hold several columns
        products = numbers * factors[..., table].prod(axis=-1)
        result = np.zeros((size, *y.shape[1:]))
        np.add.at(result, rows, products.T)
        return result

    return evaluate
