"""What each operator says of itself, against samples of its values."""

import numpy as np
import pytest

import modelc
from modelc import registry
from modelc.ir.operators import elementary, trigonometric
from modelc.ir.operators.arithmetic import PRODUCT, RATIO
from modelc.ir.operators.curve import Curve
from modelc.ir.operators.exponential_sums import LOG_SUM_EXP, LOGISTIC, SHARE, SOFTPLUS
from modelc.ir.operators.extremum import ABS, MAX, MIN


class Sine(Curve):
    period = 2 * np.pi
    knots = (0.0, np.pi / 2, np.pi, 3 * np.pi / 2)

    def at(self, x):
        return np.sin(x)

    def slope(self, x):
        return np.cos(x)


class Table(Curve):
    knots, heights = np.array([-3.0, -1, 0.5, 2, 4]), np.array([1.0, 3, 3, -2, 5])

    def at(self, x):
        return np.interp(x, self.knots, self.heights)

    def slope(self, x):
        slopes = np.r_[0, np.diff(self.heights) / np.diff(self.knots), 0]
        return slopes[np.searchsorted(self.knots, x)]


OWN = [Sine("sin"), Table("table")]
POWERS = [elementary.power(exponent) for exponent in (0.5, 2.0, 3.0, -1.0, -2.0, 1.5, -0.5)]
# With the number of arguments, and how many positions of each belong to one term.
SHAPES = {
    **dict.fromkeys([*OWN, *POWERS, elementary.LOG, elementary.LOG2, elementary.EXP, ABS], (1, 1)),
    **dict.fromkeys([item for item in vars(trigonometric).values() if isinstance(item, Curve)], (1, 1)),
    **dict.fromkeys([PRODUCT, RATIO], (2, 1)),
    **dict.fromkeys([SOFTPLUS, LOGISTIC, SHARE], (1, 1)),
    **dict.fromkeys([MIN, MAX, LOG_SUM_EXP], (1, 3)),
}
TERMS = 400


class Boxes:
    def __init__(self, operator):
        self.operator, self.random = operator, np.random.default_rng(1)
        count, width = SHAPES[operator]
        self.owner = np.repeat(np.arange(TERMS), width)
        low = self.random.uniform(-8, 8, (count, len(self.owner)))
        low = np.where(self.random.random(low.shape) < 0.3, low.round(), low)
        self.ranges = list(zip(low, low + self.random.choice([0, 0.1, 1, 3, 9], low.shape)))

    def point(self):
        shares = [np.clip(self.random.uniform(-0.2, 1.2, len(self.owner)), 0, 1) for _ in self.ranges]
        return [np.minimum(low + share * (high - low), high) for share, (low, high) in zip(shares, self.ranges)]

    def value(self, point):
        """NaN outside the domain, so that every comparison with it is false."""
        values = self.operator.value(point, self.owner, point[0])
        return np.where(np.isfinite(values), values, np.nan)


@pytest.fixture(params=SHAPES, ids=lambda operator: f"{operator.name}{getattr(operator, 'exponent', '')}")
def boxes(request):
    with np.errstate(all="ignore"):
        yield Boxes(request.param)


def test_the_range_holds_every_value_and_little_more(boxes):
    low, high = boxes.operator.range(boxes.ranges, boxes.owner)
    values = np.array([boxes.value(boxes.point()) for _ in range(400)])
    assert not ((values < low - 1e-12) | (values > high + 1e-12)).any()
    bounded = np.isfinite(low) & np.isfinite(high)
    assert bounded.sum() > TERMS / 4
    assert (np.ptp(values, axis=0) >= 0.7 * (high - low) - 1e-9)[bounded].all()


def test_the_inverse_range_holds_every_argument(boxes):
    for _ in range(50):
        point = boxes.point()
        value = boxes.value(point)[boxes.owner]
        below, above = boxes.random.choice([1e-9, 0.1, np.inf], (2, len(value))) * (1 + np.abs(value))
        for x, (low, high) in zip(point, boxes.operator.inverse_range((value - below, value + above), boxes.ranges)):
            assert not (((x < low - 1e-9) | (x > high + 1e-9)) & ~np.isnan(value)).any()


def test_the_inverse_range_holds_all_of_a_flat_piece():
    value, known = np.array([1.0, 3, 5]), (np.array([-9.0, -1, 4]), np.array([-3.0, 0.5, 9]))
    ((low, high),) = OWN[1].inverse_range((value, value), [known])
    assert ((low <= known[0]) & (high >= known[1])).all()


@np.errstate(all="ignore")
@pytest.mark.parametrize("curve", [*OWN, *POWERS, elementary.LOG], ids=lambda curve: curve.name)
def test_the_inverse_range_of_a_curve_is_close_within_one_piece(curve):
    x, known = np.array([0.9, 1.2]), (np.full(2, 0.6), np.full(2, 1.5))
    ((low, high),) = curve.inverse_range((curve.at(x), curve.at(x)), [known])
    assert (low, high) == (pytest.approx(x), pytest.approx(x))


def test_monotonicity(boxes):
    trends = boxes.operator.monotonicity(boxes.ranges)
    assert np.count_nonzero(trends) > TERMS / 4
    for _ in range(50):
        for k, trend in enumerate(trends):
            point, is_moved = boxes.point(), np.diff(boxes.owner, prepend=-1) > 0
            moved = list(point)
            moved[k] = np.where(is_moved, np.maximum(point[k], boxes.point()[k]), point[k])
            assert not (trend[is_moved] * (boxes.value(moved) - boxes.value(point)) < -1e-12).any()


def test_curvature(boxes):
    curvature = boxes.operator.curvature(boxes.ranges)[np.diff(boxes.owner, prepend=-1) > 0]
    assert curvature.any() or boxes.operator in (PRODUCT, RATIO)
    for _ in range(50):
        a, b = boxes.point(), boxes.point()
        chord, middle = (boxes.value(a) + boxes.value(b)) / 2, boxes.value([(x + y) / 2 for x, y in zip(a, b)])
        assert not (curvature * (chord - middle) < -1e-9 * (1 + np.abs(chord))).any()


def test_the_derivative(boxes):
    point = [boxes.random.uniform(0.3, 7, len(boxes.owner)) for _ in boxes.ranges]
    steps = [boxes.random.uniform(-1e-7, 1e-7, len(boxes.owner)) for _ in point]
    slopes = boxes.operator.derivative(point, boxes.value(point)[boxes.owner])
    change = boxes.value([x + step for x, step in zip(point, steps)]) - boxes.value(point)
    expected = np.bincount(boxes.owner, sum(slope * step for slope, step in zip(slopes, steps)))
    assert change == pytest.approx(expected, rel=1e-4, abs=1e-12)


@pytest.mark.parametrize("curve", OWN, ids=lambda curve: curve.name)
@pytest.mark.parametrize("seed", range(6))
def test_a_curve_of_several_pieces_is_solved_like_a_built_in_one(curve, seed, model_file, highs, monkeypatch):
    monkeypatch.setitem(registry.CURVES.loaded, curve.name, curve)
    random = np.random.default_rng(seed)
    low, width, tilt, sign = random.uniform(-9, 1), random.uniform(2, 12), random.uniform(-0.3, 0.3), (-1) ** seed
    text = f"var x >= {low}, <= {low + width}; maximize z: 9 + {sign} * {curve.name}(x) + {tilt} * x;"
    x = np.linspace(low, low + width, 200_001)
    best = (9 + sign * curve.at(x) + tilt * x).max()
    result = modelc.solve(model_file(text), solver=highs, gap=1e-3)
    assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-3))
    assert result.bound >= best - 1e-9


def test_an_argument_may_lie_anywhere_on_a_flat_piece(model_file, highs, monkeypatch):
    monkeypatch.setitem(registry.CURVES.loaded, "table", OWN[1])
    result = modelc.solve(model_file("var x >= 4.5, <= 9; c: table(x) <= 5; maximize z: x;"), solver=highs)
    assert (result.status, result.objective) == ("optimal", 9)
