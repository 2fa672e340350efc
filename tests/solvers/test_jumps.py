"""Right-hand sides that switch, and solutions that jump."""

import math

import numpy as np
import pytest

import hbvlab as hb


def ramp(t, since, alpha):
    """I^alpha of a unit step at ``since``."""
    return np.maximum(t - since, 0) ** alpha / math.gamma(alpha + 1)


def around(jump, end):
    near = np.geomspace(1e-7 * jump, end, 60)
    t = np.concatenate([np.linspace(0, end, 101), jump + near, jump - near])
    return t[(t >= 0) & (t <= end)]


@pytest.mark.parametrize("end", [1, 1.0001, 2, math.pi, 1e3, 1e7])
@pytest.mark.parametrize("alpha", [0.2, 0.7, 1])
def test_forcing_that_stops_is_followed_wherever_it_falls(alpha, end):
    sol = hb.solve(lambda t, y: 8.0 * (t <= 1), end, 0, hb.Caputo(alpha))
    t = around(1, end)
    exact = 8 * (ramp(t, 0, alpha) - ramp(t, 1, alpha))
    assert sol(t)[0] == pytest.approx(exact, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_a_jump_of_any_size_on_a_decaying_solution(seed):
    random = np.random.default_rng(seed)
    alpha, jump = random.choice([0.15, 0.5, 0.9, 1]), random.uniform(0, 10)
    size, rate, rtol = 10 ** random.uniform([-7, -1, -11], [2, 3, -4])
    sol = hb.solve(
        lambda t, y: size * (t >= jump) - rate * y, 10, 1, hb.Caputo(alpha), rtol=rtol, atol=rtol
    )
    t = around(jump, 10)

    def decay(age):
        return hb.mittag_leffler(-rate * np.maximum(age, 0) ** alpha, alpha)

    exact = decay(t) + size / rate * (1 - decay(t - jump))
    assert sol(t)[0] == pytest.approx(exact, rel=10 * rtol, abs=10 * rtol)


@pytest.mark.parametrize("begin", np.linspace(3.3, 97.1, 9))
def test_a_function_pulse_of_a_hundredth_of_the_span_is_found(begin):
    sol = hb.solve(lambda t, y: float(begin <= t < begin + 1), 100, 0, hb.Caputo(0.6))
    assert sol(100)[0] == pytest.approx(ramp(100, begin, 0.6) - ramp(100, begin + 1, 0.6))


def test_breakpoints_reveal_a_shorter_pulse():
    sol = hb.solve(lambda t, y: 1e6 * (5 < t < 5 + 2**-20), 100, 0, breakpoints=[5, 5 + 2**-20])
    assert sol(100)[0] == pytest.approx(1e6 * 2**-20)


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("step(t - 5) - step(t - 5.001)", 0.001),
        ("2 if T <= t < T + 0.001 else 0", 0.002),
        ("t % 10 < 0.001", 0.01),
        ("floor(t/30)", 120),
        ("sin(pi*t/10) > 0", 50),
    ],
)
def test_a_models_switches_are_found_however_short(text, total):
    sol = hb.Model({"y": text}, {"T": 41.7}, {"y": 0}).solve(100)
    assert sol["y"][-1] == pytest.approx(total, rel=1e-8)


@pytest.mark.parametrize("kind", [hb.CaputoFabrizio, hb.AtanganaBaleanu])
def test_a_bounded_kernel_jumps_again_when_f_does(kind):
    alpha, beta = 0.6, 1 if kind is hb.CaputoFabrizio else 0.6
    sol = hb.solve(lambda t, y: (t >= 2) - y, 5, 0, kind(alpha))
    t = np.array([2, 2 + 1e-9, 2.5, 5])
    exact = 1 - hb.mittag_leffler(-alpha / 1.4 * (t - 2) ** beta, beta) / 1.4
    assert sol(t)[0] == pytest.approx(exact, rel=1e-7)
    assert sol(2 - 1e-12)[0] == 0


def test_a_conformable_switch_is_in_time_not_on_the_clock():
    sol = hb.solve(lambda t, y: float(t > 3), 7, 0, hb.Conformable(0.4))
    assert sol(7)[0] == pytest.approx((7**0.4 - 3**0.4) / 0.4, rel=1e-9)


@pytest.mark.parametrize("alpha", [0.2, 0.5, 0.9, 1])
@pytest.mark.parametrize("rtol", [1e-5, 1e-10])
def test_a_switch_thrown_by_a_state(alpha, rtol):
    def f(t, y):
        return [1, 3.0 * (y[0] > 1)]

    sol = hb.solve(f, 4, [0, 0], hb.Caputo(alpha), rtol=rtol, atol=rtol)
    t, jump = np.linspace(0, 4, 40), math.gamma(1 + alpha) ** (1 / alpha)
    assert sol(t)[1] == pytest.approx(3 * ramp(t, jump, alpha), rel=10 * rtol, abs=10 * rtol)


@pytest.mark.parametrize("alpha", [0.3, 1])
def test_a_kink(alpha):
    sol = hb.Model({"y": "max(0, t - 1.3)"}, initial={"y": 0}).solve(4, hb.Caputo(alpha))
    assert sol["y"] == pytest.approx(ramp(sol.t, 1.3, 1 + alpha), rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("seed", [1e-2, 1e-9])
def test_the_first_jump_takes_the_root_that_continues_from_y0(seed):
    # y = seed + 2 y (1 - y) has a negative root near the seed, which Newton's method would find.
    sol = hb.solve(lambda t, y: 4 * y * (1 - y), 1, seed, hb.CaputoFabrizio(0.5))
    assert sol.y[0, 0] == pytest.approx((1 + math.sqrt(1 + 8 * seed)) / 4)


@pytest.mark.parametrize("alpha", [0.3, 1])
def test_a_root_at_the_start_is_no_jump(alpha):
    sol = hb.solve(lambda t, y: t**0.05, 2, 0, hb.Caputo(alpha), rtol=1e-12)
    assert sol.y[0] == pytest.approx(math.gamma(1.05) * ramp(sol.t, 0, alpha + 0.05), abs=1e-9)
    assert sol.stats["steps"] < 200


def test_a_jump_at_time_zero_inside_the_span():
    sol = hb.solve(lambda t, y: float(t > 0), (-1, 2), 0, hb.Caputo(0.2))
    assert sol.y[0] == pytest.approx(ramp(sol.t, 0, 0.2), abs=1e-8)


WINDOWS = [  # each is 1 for LOW < v < HIGH, and 0 elsewhere
    "LOW < v < HIGH",
    "(v > LOW)*(v < HIGH)",
    "step(v - LOW) - step(v - HIGH)",
    "abs(v - (LOW + HIGH)/2) < (HIGH - LOW)/2",
    "(v - LOW)*(HIGH - v) > 0",
    "v^2 - (LOW + HIGH)*v + LOW*HIGH < 0",
    "exp(-((2*v - LOW - HIGH)/(HIGH - LOW))^2) > exp(-1)",
    "min(v - LOW, HIGH - v) > 0",
    "0 if v < LOW or v > HIGH else 1",
    "0 <= floor((v - LOW)/(HIGH - LOW))/2 < 0.25",
]


@pytest.mark.parametrize("text", WINDOWS[:-1])
@pytest.mark.parametrize("alpha", [0.7, 1])
def test_a_window_in_time_in_every_spelling(text, alpha):
    low = np.random.default_rng(len(text)).uniform(100, 3000)
    low = low if alpha == 1 else round(low) / 1024  # v^2 - ... flickers with round-off at large v
    model = hb.Model({"y": text.replace("v", "t")}, {"LOW": low, "HIGH": low + 0.5}, {"y": 0})
    exact = ramp(3650, low, alpha) - ramp(3650, low + 0.5, alpha)
    assert model.solve(3650, hb.Caputo(alpha))["y"][-1] == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("text", WINDOWS)
@pytest.mark.parametrize(("alpha", "high"), [(1, 0.32), (1, 0.3001), (0.7, 0.301), (0.7, 0.3005)])
def test_a_window_in_a_state_in_every_spelling(text, alpha, high):
    model = hb.Model({"v": "0.01", "y": text}, {"LOW": 0.3, "HIGH": high}, {"v": 0, "y": 0})
    opens, closes = (100 * np.array([0.3, high]) * math.gamma(1 + alpha)) ** (1 / alpha)
    exact = ramp(365, opens, alpha) - ramp(365, closes, alpha)
    assert model.solve(365, hb.Caputo(alpha))["y"][-1] == pytest.approx(exact, rel=1e-6)


def test_a_window_that_a_slow_state_passes_through():
    model = hb.Model({"x": "0.002*(1 - x)", "D": "0.3 < x < 0.32"}, initial={"x": 0, "D": 0})
    plain = hb.solve(lambda t, y: [0.002 * (1 - y[0]), 0.3 < y[0] < 0.32], 365, [0, 0])
    for sol in (model.solve(365), plain):
        assert sol.y[1, -1] == pytest.approx(500 * math.log(0.70 / 0.68), rel=1e-7)


def test_a_threshold_that_a_peak_barely_passes():
    model = hb.Model({"x": "1 - t/5.3", "D": "x > 2.65 - 1e-6"}, initial={"x": 0, "D": 0})
    assert model.solve(20)["D"][-1] == pytest.approx(2 * math.sqrt(10.6e-6), rel=1e-6)


@pytest.mark.parametrize(
    ("text", "total"),
    [
        ("max(0, 1 - 10*abs(t - 1000.3))", 0.1),
        ("exp(-((t - 1000.3)/0.01)^2)", 0.01 * math.sqrt(math.pi)),
        ("exp(-((x - 1000.3)/0.01)^2)", 0.01 * math.sqrt(math.pi)),
        ("tanh(200*(t - 1000.3)) - tanh(200*(t - 1000.4))", 0.2),
        ("1/(1 + (100*(t - 1000.3))^8)", math.pi / 400 / math.sin(math.pi / 8)),
        ("cos(2*pi*(t - 100)/365) > cos(pi/3650)", 1),
        ("abs(t % 365 - 100) < 0.05", 1),
        ("(1000 < t < 1000.1)*(x > 5)", 0.1),
        ("0 < t - x/2 - 500 < 0.05", 0.1),
    ],
)
def test_spikes_and_campaigns_far_shorter_than_a_step(text, total):
    model = hb.Model({"x": "1", "y": text}, initial={"x": 0, "y": 0})
    assert model.solve(3650)["y"][-1] == pytest.approx(total, rel=1e-6)


def test_a_function_pulse_that_waits_for_a_state():
    sol = hb.solve(lambda t, y: [0.01, (200 < t < 215) * (y[0] > 1)], 365, [0, 0])
    assert sol.y[1, -1] == pytest.approx(15)


@pytest.mark.parametrize(("end", "day"), [(365, 1), (1, 1 / 365), (3650, 1)])
@pytest.mark.parametrize("alpha", [0.8, 1])
def test_a_function_pulse_of_one_day(end, day, alpha):
    for begin in np.random.default_rng(0).uniform(0, end - day, 8):
        sol = hb.solve(
            lambda t, y, b: float(b <= t < b + day), end, 0, hb.Caputo(alpha), args=begin
        )
        exact = ramp(end, begin, alpha) - ramp(end, begin + day, alpha)
        assert sol.y[0, -1] == pytest.approx(exact, rel=1e-7)


@pytest.mark.parametrize("kind", [hb.CaputoFabrizio, hb.AtanganaBaleanu, hb.Conformable])
def test_a_state_window_equals_the_same_window_in_time(kind):
    clock = hb.Model({"x": "0.01"}, initial={"x": 0}).solve(365, kind(0.8))
    low, high = clock([200, 201])[0]
    values, start = {"low": low, "high": high}, {"x": 0, "y": 0}
    by_state, by_time = (
        hb.Model({"x": "0.01", "y": text}, values, start).solve(365, kind(0.8))["y"][-1]
        for text in ("low < x < high", "200 < t < 201")
    )
    assert by_state == pytest.approx(by_time, rel=1e-6)
    assert by_time > 0.1


def test_the_allowed_error_of_a_stiff_state_is_no_pulse():
    sol = hb.solve(lambda t, y: -1e6 * (y - np.cos(t)), 20, 1)
    assert sol(20)[0] == pytest.approx(np.cos(20) + 1e-6 * np.sin(20), abs=1e-9)
    assert sol.stats["steps"] <= 13


def test_the_error_estimate_allows_for_a_cusp():
    t = np.linspace(0, 10, 400)
    for c in np.linspace(0.5, 9.5, 40)[[8, 24, 31]] + 0.0123:
        sol = hb.solve(lambda t, y, c=c: abs(t - c) ** 0.5, 10, 1, rtol=1e-6, atol=1e-8)
        exact = 1 + (c**1.5 + np.sign(t - c) * abs(t - c) ** 1.5) / 1.5
        assert sol(t)[0] == pytest.approx(exact, rel=7e-6)
