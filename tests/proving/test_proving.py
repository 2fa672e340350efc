"""The proving ground itself: its references agree with one another, and it sees a wrong answer."""

import json

import numpy as np
import pytest

import hbvlab as hb
from proving.__main__ import FAMILIES, main, shortfalls
from proving.solving.judging import truth
from proving.solving.logarithms import Reference
from proving.solving.memory import delayed_decay, extrapolated_trapezoid, linear_solution
from proving.solving.reading import Derivative
from proving.solving.specimens import Specimen
from proving.trials import Outcome, Result, try_case

STAGES = Specimen({"E": "-k*E", "I": "k*E - I/2"}, {"k": 2.0}, {"E": 1, "I": 0}, 8.0)
MATRIX = np.array([[-2, 0], [2, -0.5]])


@pytest.mark.parametrize("name", ["Caputo", "AtanganaBaleanu", "CaputoFabrizio"])
def test_the_trapezoid_rule_agrees_with_the_laplace_transform(name):
    derivative = Derivative(name, (0.7, 0.9))
    t, y, _ = extrapolated_trapezoid(STAGES, derivative)
    assert y == pytest.approx(linear_solution(MATRIX, np.array([1, 0]), derivative, t), abs=1e-6)


@pytest.mark.parametrize("derivative", [Derivative(), Derivative("CaputoFabrizio", 0.8)])
def test_the_logarithms_agree_with_the_laplace_transform(derivative):
    found = truth(STAGES, derivative)
    exact = linear_solution(MATRIX, np.array([1, 0]), derivative, found.t)
    assert found.y == pytest.approx(exact, abs=1e-9)


def test_the_method_of_steps_agrees_with_the_series():
    delayed = Specimen({"y": "-k*y(t - tau)"}, {"k": 0.3, "tau": 1.0}, {"y": 1}, 5.0)
    found = Reference(delayed, Derivative(), 1e-12)(np.array([4.5]))[0, 0]
    assert found == pytest.approx(delayed_decay(0.3, 1, Derivative(), 4.5), rel=1e-9)


def test_a_reference_knows_how_deep_the_trough_is():
    dip = Specimen({"I": "(t - c)*I"}, {"c": 50.0}, {"I": 1}, 100.0)
    assert truth(dip, Derivative()).deepest == pytest.approx(-1250, rel=0.05)


@pytest.mark.parametrize(
    ("fault", "outcome"),
    [
        (lambda model: model, Outcome.RIGHT),
        (lambda model: model.replace(beta=1.0001 * model.parameters["beta"]), Outcome.WRONG),
        (lambda model: model.replace(no_such_name=1), Outcome.REFUSED),
        (lambda model: 1 / 0, Outcome.WRONG),
    ],
)
def test_a_fault_in_the_package_is_seen(monkeypatch, fault, outcome):
    solve = hb.Model.solve
    monkeypatch.setattr(hb.Model, "solve", lambda model, *rest: solve(fault(model), *rest))
    assert try_case(FAMILIES["solve: campaigns"], 0, 0, {}).outcome is outcome


@pytest.mark.parametrize(
    ("others", "fails"),
    [
        ([Outcome.REFUSED], False),
        ([Outcome.REFUSED] * 2, True),
        ([Outcome.WRONG], True),
        ([Outcome.UNJUDGED] * 300, True),
    ],
)
def test_what_fails_a_run(others, fails):
    results = [Result(outcome, "", [], 0) for outcome in [Outcome.RIGHT] * 250 + others]
    assert bool(shortfalls({"any": results})) == fails


def test_a_published_failure_prints_lines_that_reproduce_it(tmp_path, capsys):
    def entry(last):
        reference = {"t": [0, 1], "y": {"I": [1, last]}}
        return {"equations": {"I": "-I"}, "initial": {"I": 1}, "reference": reference}

    file = tmp_path / "models.json"
    file.write_text(json.dumps({"sound": entry(0.3678794), "unsound": entry(0.368)}))
    assert main(["--models", str(file), "--only", "published: solution", "--jobs", "1"]) == 1
    failure = capsys.readouterr().out.split("\n\n")[1]
    assert failure.startswith("# Wrong: published: solution unsound\n# I(1) is 0.367879")
    names = {"hb": hb}
    exec(failure, names)
    assert names["model"].states == ("I",)


@pytest.mark.parametrize("text", ["[1]", "{", '{"a": {"equations": {}}}'])
def test_a_bad_file_is_named(tmp_path, capsys, text):
    (tmp_path / "models.json").write_text(text)
    with pytest.raises(SystemExit):
        main(["--models", str(tmp_path / "models.json")])
    assert "cannot read" in capsys.readouterr().err
