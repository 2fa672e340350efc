"""The families that ask for a solution: each kind of model, operator, way in and form."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import simpson, solve_ivp

import hbvlab as hb
from proving.solving.judging import OPERATORS, RIGHT, TOO_DEEP, Truth, truth, under
from proving.solving.logarithms import Reference, Schedule
from proving.solving.memory import delayed_decay, linear_solution
from proving.solving.reading import Derivative, functions
from proving.solving.specimens import DELAYED, ORDINARY, Kind, Specimen, between, births
from proving.trials import Case, Family, NoReference, Wrong

_WITH_MEMORY = OPERATORS[:3]
#: Runs in an ensemble or a sweep: enough for hbvlab to solve them together.
_RUNS = 8


def _one_of(case: Case, options: Any) -> Any:
    return options[case.random.integers(len(options))]


def _any_problem(case: Case, kinds: list[Kind]) -> tuple[Specimen, Derivative]:
    """A specimen that is ordinary half of the time, since troughs are deepest then."""
    kind = _one_of(case, kinds)
    if kind in DELAYED or case.random.random() < 0.5:
        return kind(case.random), Derivative()
    return under(_one_of(case, OPERATORS), kind, case.random)


def _solve(case: Case, specimen: Specimen, derivative: Derivative) -> None:
    case.note(specimen.source(), f"model.solve({specimen.end}, {derivative})")
    right = truth(specimen, derivative)
    with right.excusing_depth():
        solution = specimen.model().solve(specimen.end, derivative.operator())
    right.judge(solution(right.t), specimen.equations)


def of_kind(kind: Kind, case: Case) -> None:
    """One kind of model, at order 1."""
    _solve(case, kind(case.random), Derivative())


def under_operator(name: str, case: Case) -> None:
    """Any kind of model under one operator."""
    kinds = ORDINARY + DELAYED if name == "Conformable" else ORDINARY
    _solve(case, *under(name, _one_of(case, kinds), case.random))


def nearly_ordinary(case: Case) -> None:
    """A memory that the infected do not share leaves the troughs as deep as at order 1."""
    specimen = _one_of(case, ORDINARY)(case.random)
    first = next(iter(specimen.equations))
    watched = replace(
        specimen,
        equations=specimen.equations | {"watcher": f"({first} - watcher)/100"},
        initial=specimen.initial | {"watcher": 0},
    )
    derivative = Derivative("Caputo", (*[1.0] * len(specimen.equations), 0.7))
    case.note(watched.source(), f"model.solve({specimen.end}, {derivative})")
    right = truth(specimen, Derivative())
    with right.excusing_depth():
        solution = watched.model().solve(specimen.end, derivative.operator())
    right.judge(solution(right.t)[:-1], specimen.equations)


def linear(case: Case) -> None:
    """Stages with rates up to a million times apart and an order each, over any span."""
    random, n = case.random, case.random.integers(1, 7)
    flows = np.tril(10 ** random.uniform(-4, 2, (n, n)) * (random.random((n, n)) < 0.6), -1)
    flows[range(1, n), range(n - 1)] += 1e-3  # so that no stage stays empty
    matrix = flows - np.diag(flows.sum(axis=0) + 10 ** random.uniform(-4, 2, n))
    y0 = between(random, 1e-6, 1e9) * np.append(1, random.random(n - 1) < 0.3)
    orders = random.uniform(0.2, 1, n) if random.random() < 0.5 else [random.uniform(0.2, 1)] * n
    derivative = Derivative(_one_of(case, _WITH_MEMORY), tuple(np.round(orders, 3).tolist()))
    end = between(random, 1, 1e5)
    case.note(f"A = np.array({matrix.tolist()})")
    case.note(f"hb.solve(lambda t, y: A @ y, {end}, {y0.tolist()}, {derivative})")
    t = end * np.geomspace(1e-8, 1, 200)
    solution = hb.solve(lambda t, y: matrix @ y, end, y0, derivative.operator())
    Truth(t, linear_solution(matrix, y0, derivative, t)).judge(solution(t), solution.states)


def delay_with_memory(case: Case) -> None:
    """Delayed negative feedback under each operator with memory."""
    random = case.random
    derivative = Derivative(_one_of(case, _WITH_MEMORY), round(random.uniform(0.5, 1), 3))
    lag = between(random, 0.1, 100)
    rate, end = between(random, 0.2, 1.5) / max(lag, 1), lag * between(random, 2, 12)
    specimen = Specimen({"y": "-k*y(t - tau)"}, {"k": rate, "tau": lag}, {"y": 1}, end, ("y",))
    case.note(specimen.source(), f"model.solve({end}, {derivative})")
    t = np.append(1e-3 * lag, random.uniform(0, end, 12))
    exact = np.array([[delayed_decay(rate, lag, derivative, x) for x in t]])
    Truth(t, exact).judge(specimen.model().solve(end, derivative.operator())(t), ["y"])


def plain_function(case: Case) -> None:
    """`hbvlab.solve` on a function, which tells it nothing of Jacobians or switches."""
    specimen, derivative = _any_problem(case, ORDINARY)
    case.note(specimen.source(), f"hb.solve(model.rhs, {specimen.end}, model.y0, {derivative})")
    f, p = functions(specimen).f, list(specimen.parameters.values())
    y0 = [specimen.initial[name] for name in specimen.equations]
    right = truth(specimen, derivative)
    with right.excusing_depth():
        solution = hb.solve(lambda t, y: f(t, t, y, [], p), specimen.end, y0, derivative.operator())
    right.judge(solution(right.t), specimen.equations)


def _many_runs(case: Case) -> tuple[Specimen, Derivative, list[float], int, Truth]:
    """A problem, values of beta around its own, which of them is its own, and its reference."""
    specimen, derivative = _any_problem(case, ORDINARY + DELAYED)
    factors, own = case.random.uniform(0.8, 1.2, _RUNS), int(case.random.integers(_RUNS))
    factors[own] = 1
    betas = (specimen.parameters["beta"] * factors).tolist()
    case.note(specimen.source(), f"points, operator = {{'beta': {betas}}}, {derivative}")
    return specimen, derivative, betas, own, truth(specimen, derivative)


def _with_definition(specimen: Specimen, right: Truth) -> tuple[hb.Model, np.ndarray]:
    """The model with a definition q of a parameter and two states, and q's right values."""
    first, *_, last = [*specimen.equations] * 2
    definitions = {"q": f"beta*({first} + {last})"}
    arguments = specimen.equations, specimen.parameters, specimen.initial
    model = hb.Model(*arguments, history=specimen.history, definitions=definitions)
    return model, specimen.parameters["beta"] * (right.y[0] + right.y[-1])


def ensemble(case: Case) -> None:
    """Any one member of an ensemble: its states, and a definition."""
    specimen, derivative, betas, own, right = _many_runs(case)
    case.note(f"hb.ensemble(model, points, operator, t_end={specimen.end}).y[{own}]")
    model, q = _with_definition(specimen, right)
    options: dict[str, Any] = {"t_eval": right.t, "t_end": specimen.end, "progress": False}
    with right.excusing_depth():
        runs = hb.ensemble(model, {"beta": betas}, derivative.operator(), **options)
        if runs.errors[own]:
            raise hb.SolverError(runs.errors[own])
    right.judge(runs.y[own], specimen.equations)
    Truth(right.t, q[None]).judge(runs["q"][[own]], ["q"])


def sweep(case: Case) -> None:
    """Any one row of a sweep that ends on the highest wave of the span's second half."""
    specimen, derivative, betas, own, right = _many_runs(case)
    half, infected = len(right.t) // 2, list(specimen.equations).index(specimen.infected[-1])
    k = half + right.y[infected, half:].argmax()
    end, outcomes = float(right.t[k]), [f"final {name}" for name in specimen.equations]
    case.note(f"hb.sweep(model, points, operator=operator, t_end={end}).iloc[{own}]")
    options = {"operator": derivative.operator(), "t_end": end, "progress": False}
    with right.excusing_depth():
        row = hb.sweep(specimen.model(), {"beta": betas}, outcomes, **options).iloc[own]
        if row["error"]:
            raise hb.SolverError(row["error"])
    found = right.y.copy()
    found[:, k] = row[outcomes]
    right.judge(found, specimen.equations)


def fit(case: Case) -> None:
    """A fit to the reference's own values, from a wrong start, must come back to that curve."""
    specimen, derivative = _any_problem(case, ORDINARY + DELAYED)
    beta, name = specimen.parameters["beta"], specimen.infected[-1]
    right, every = truth(specimen, derivative), slice(None, None, 5)
    if right.deepest < TOO_DEEP:
        raise NoReference("The trough is too deep for any run to be fitted.")
    right.vouch()
    row = list(specimen.equations).index(name)
    observed = Truth(right.t[every], right.y[row : row + 1, every])
    # So near, because late waves that do not overlap the data's leave a search no slope.
    start, free = specimen.changed(beta=1.001 * beta), {"beta": (0.998 * beta, 1.003 * beta)}
    case.note(start.source(), f"# {name} at beta = {beta}, under {derivative}, to {specimen.end}")
    options: dict[str, Any] = {"starts": 1, "start": 0, "progress": False}
    data = {name: observed.y[0]}
    found = hb.fit(start.model(), observed.t, data, free, derivative.operator(), **options)
    observed.judge(found.predict(observed.t)[name][None], [name])


def control(case: Case) -> None:
    """A plan's solution and cost must be those of its own controls."""
    random, specimen = case.random, births(case.random)
    infection = "(1 - u)*beta*S*I/N"
    equations = {"S": f"mu*(N - S) - {infection}", "I": f"{infection} - (gamma + mu)*I"}
    rates = specimen.parameters | {"u": 0.0}
    first = between(random, 1e-4, 1e-2) * rates["N"]
    end, price = between(random, 5, 30) / rates["gamma"], between(random, 0.1, 3)
    specimen = Specimen(equations, rates, {"S": rates["N"] - first, "I": first}, end)
    derivative = _one_of(case, [Derivative(), Derivative("Conformable", 0.9)])
    options: dict[str, Any] = {"t_end": end, "controls": {"u": (0, 0.5)}}
    options["cost"] = f"I/N + {price}*u^2"
    case.note(specimen.source(), f"hb.optimal_control(model, {derivative}, **{options})")
    plan = hb.optimal_control(specimen.model(), derivative.operator(), progress=False, **options)
    schedule = Schedule("u", plan.t, plan.u[0])
    right = truth(specimen, derivative, schedule)
    right.judge(plan.solution(right.t), equations)
    t = np.linspace(0, end, 20_001)
    infected = Reference(specimen, derivative, 1e-11, schedule)(t)[1]
    cost = simpson(infected / rates["N"] + price * np.interp(t, plan.t, plan.u[0]) ** 2, x=t)
    if not abs(plan.cost - cost) <= RIGHT * cost:
        raise Wrong(f"The plan's cost is given as {plan.cost:.9g}, and is {cost:.9g}.")


def other_form(case: Case) -> None:
    """The same model in other units, with other names, in reverse order and for longer."""
    specimen, derivative = _any_problem(case, ORDINARY)
    model, states = specimen.model(), list(specimen.equations)
    units = {name: between(case.random, 1e-9, 1e9) for name in states}
    # Each old state is a definition in the new ones.
    equations = {f"new_{x}": f"({specimen.equations[x]})/{units[x]!r}" for x in reversed(states)}
    definitions = {x: f"{units[x]!r}*new_{x}" for x in states}
    initial = {f"new_{x}": model.initial[x] / units[x] for x in states}
    if isinstance(derivative.order, tuple):
        other = replace(derivative, order=derivative.order[::-1])
    else:
        other = derivative
    end = specimen.end * case.random.uniform(1, 1.2)
    parameters = dict(model.parameters)
    case.note(
        f"model = hb.Model({equations}, {parameters}, {initial}, definitions={definitions})",
        f"model.solve({end}, {other})",
    )
    right = truth(specimen, derivative)
    longer = replace(right, deepest=right.deepest - np.log(max(units.values())))
    with longer.excusing_depth():
        changed = hb.Model(equations, parameters, initial, definitions=definitions)
        solution = changed.solve(end, other.operator(), t_eval=right.t)
    right.judge(np.array([solution[name] for name in states]), states)


def published(case: Case) -> None:
    """A published model, against the solution that came with it."""
    entry, reference = case.published, case.published["reference"]
    keys = ("parameters", "initial", "definitions")
    arguments = {key: entry[key] for key in keys if key in entry}
    t = np.array(reference["t"], dtype=float)
    case.note(f"model = hb.Model({entry['equations']}, **{arguments})")
    case.note(f"model.solve(({t[0]}, {t[-1]}))")
    model = hb.Model(entry["equations"], **arguments)
    solution = model.solve((t[0], t[-1]))
    given = np.array([reference["y"][name] for name in model.states], dtype=float)
    if Truth(t, given).distance(solution(t)).max() <= RIGHT:
        return
    # A state's peak may lie between the reference's times. SciPy finds it, for the state's size.
    other = solve_ivp(model.rhs, t[[0, -1]], model.y0, "LSODA", rtol=1e-6, atol=1e-14)
    peaks = np.abs(other.y).max(axis=1, keepdims=True)
    right = Truth(np.append(t, np.nan), np.hstack([given, peaks]))
    right.judge(np.hstack([solution(t), peaks]), model.states)


FAMILIES = [
    *(
        Family(f"solve: {kind.__name__.replace('_', ' ')}", partial(of_kind, kind))
        for kind in ORDINARY + DELAYED
    ),
    *(Family(f"solve: under {name}", partial(under_operator, name)) for name in OPERATORS),
    Family("solve: memory in one state only", nearly_ordinary),
    Family("solve: linear, with memory", linear),
    Family("solve: a delay, with memory", delay_with_memory),
    Family("solve: a plain function", plain_function, share=2),
    Family("solve: in an ensemble", ensemble),
    Family("solve: in a sweep", sweep, share=0.5),
    Family("solve: in a fit", fit, share=0.25),
    Family("solve: in a plan", control, share=0.25),
    Family("solve: in other units and names", other_form),
    Family("published: solution", published, is_published=True),
]
