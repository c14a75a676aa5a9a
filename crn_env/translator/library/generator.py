"""`numpy.random.Generator`. The radio's own generator does the drawing, through NumPy's C API."""

import math
from typing import Any

import numpy as np
from numpy.random import Generator

from crn_env.translator.library import numeric as n
from crn_env.translator.library import primitives as p
from crn_env.translator.library.registry import replaces

_SUM_TOLERANCE = math.sqrt(np.finfo(float).eps)
_BINOMIAL_WORDS = 20  # room for NumPy's binomial_t
_FLOYD_LIMIT = 10_000  # NumPy samples from a larger population in another way


def _draws(draw: Any, size: Any, *parameters: Any, valid: Any = None) -> Any:
    """One draw, or an array of them, in the order in which NumPy makes them."""
    if valid is not None and parameters:  # all of them before any draw, as an error may be caught
        n.each(lambda *row: _require(valid(*row)), *parameters)
    if size is not None:
        return n.each(lambda _, *row: draw(*row), n.new_array(size, int), *_in_c_order(parameters))
    for parameter in parameters:
        if not p.is_number(parameter):
            return n.each(draw, *_in_c_order(parameters))
    return draw(*parameters)


def _in_c_order(parameters: Any) -> Any:
    copies: Any = ()
    for parameter in parameters:
        parameter = n.operand(parameter)
        copies += (
            parameter.copy() if not p.is_number(parameter) and parameter.ndim > 1 else parameter,
        )
    return copies


def _up_to(rng: Any, low: int, span: int) -> Any:
    return n.routine("random.bounded_uint64", int, rng, low, span, 0, 0)


@replaces(Generator.random)
def _random(rng: Any, size: Any = None) -> Any:
    return _draws(lambda: n.next_double(rng), size)


@replaces(Generator.integers)
def _integers(
    rng: Any, low: Any, high: Any = None, size: Any = None, dtype: Any = int, endpoint: Any = False
) -> Any:
    if n.item_type(dtype) is not int:
        return NotImplemented

    def draw(first: Any, end: Any) -> Any:
        span = int(end) - int(first) - (not endpoint)
        if span < 0:
            p.fail(ValueError, "low >= high: {} and {}", int(first), int(end))
        return np.int64(_up_to(rng, int(first), span))

    def valid(first: Any, end: Any) -> Any:
        return int(end) - int(first) >= (not endpoint)

    if high is None:
        return _draws(draw, size, 0, low, valid=None if p.is_number(low) else valid)
    are_single = p.is_number(low) and p.is_number(high)
    return _draws(draw, size, low, high, valid=None if are_single else valid)


def _require(holds: Any) -> bool:
    if not holds:
        p.fail(ValueError, "a parameter of this distribution is out of its range")
    return True


def _real(rng: Any, name: str, valid: Any, size: Any, *parameters: Any) -> Any:
    def draw(*row: Any) -> Any:
        floats: Any = ()
        for value in row:
            floats += (float(value),)
        return n.routine(
            "random." + name, int if name in ("poisson", "geometric") else float, rng, *floats
        )

    return _draws(draw, size, *parameters, valid=valid)


@replaces(Generator.uniform)
def _uniform(rng: Any, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
    span = np.float64(high) - np.float64(low)
    return _real(rng, "uniform", lambda _, width: 0 <= width < math.inf, size, low, span)


@replaces(Generator.standard_normal)
def _standard_normal(rng: Any, size: Any = None) -> Any:
    return _real(rng, "standard_normal", lambda: True, size)


def _located(name: str) -> None:
    @replaces(getattr(Generator, name))
    def distribution(rng: Any, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return _real(rng, name, lambda _, spread: not spread < 0, size, loc, scale)


for _name in ("normal", "laplace", "gumbel", "logistic"):
    _located(_name)


@replaces(Generator.exponential)
def _exponential(rng: Any, scale: Any = 1.0, size: Any = None) -> Any:
    return _real(rng, "exponential", lambda mean: not mean < 0, size, scale)


@replaces(Generator.gamma)
def _gamma(rng: Any, shape: Any, scale: Any = 1.0, size: Any = None) -> Any:
    return _real(rng, "gamma", lambda k, theta: not (k < 0 or theta < 0), size, shape, scale)


@replaces(Generator.beta)
def _beta(rng: Any, a: Any, b: Any, size: Any = None) -> Any:
    return _real(rng, "beta", lambda x, y: x > 0 and y > 0, size, a, b)


@replaces(Generator.poisson)
def _poisson(rng: Any, lam: Any = 1.0, size: Any = None) -> Any:
    return _real(rng, "poisson", lambda mean: 0 <= mean < 9e18, size, lam)


@replaces(Generator.geometric)
def _geometric(rng: Any, p: Any, size: Any = None) -> Any:
    return _real(rng, "geometric", lambda chance: 0 < chance <= 1, size, p)


def _successes(rng: Any, trials: Any, chance: Any) -> Any:
    cache = n.zeroed_scratch(_BINOMIAL_WORDS)
    return n.routine("random.binomial", int, rng, float(chance), int(trials), cache)


@replaces(Generator.binomial)
def _binomial(rng: Any, n: Any, p: Any, size: Any = None) -> Any:
    def valid(trials: Any, chance: Any) -> Any:
        return trials >= 0 and 0 <= chance <= 1

    return _draws(lambda trials, chance: _successes(rng, trials, chance), size, n, p, valid=valid)


@replaces(Generator.shuffle)
def _shuffle(rng: Any, x: Any) -> Any:
    x = p.not_none(x)
    if isinstance(x, np.ndarray) and x.ndim > 1:
        return NotImplemented
    for i in range(len(x) - 1, 0, -1):
        j = n.routine("random.interval", int, rng, i)
        x[i], x[j] = x[j], x[i]
    return None


@replaces(Generator.permutation)
def _permutation(rng: Any, x: Any) -> Any:
    if not p.is_number(x):
        return n.operand(x)[_permutation(rng, len(x))]
    _shuffle(rng, order := np.arange(p.whole(x)))
    return order


@replaces(Generator.choice)
def _choice(rng: Any, a: Any, size: Any = None, replace: Any = True, p: Any = None) -> Any:
    return _chosen(rng, a, size, replace, p)


def _chosen(rng: Any, a: Any, size: Any, replace: Any, chances: Any) -> Any:
    count = p.whole(a) if p.is_number(a) else len(a)
    if count <= 0 and (size is None or size != 0):
        p.fail(ValueError, "there is nothing to choose from")
    if not replace:
        picks = _without_replacement(rng, count, size, chances)
    elif chances is None:
        picks = _integers(rng, 0, count, size)
    else:
        picks = _weighted(rng, count, size, np.asarray(chances, float))
    if p.is_number(a):
        return int(picks) if size is None else picks
    if size is None:
        item = a[picks]
        if isinstance(item, np.ndarray):
            return item.copy()
        return item if isinstance(item, str) else n.operand(item)
    return n.operand(a)[picks]


def _weighted(rng: Any, count: int, size: Any, chances: Any) -> Any:
    if chances.size != count:
        p.fail(ValueError, "a and p must have the same size, not {} and {}", count, chances.size)
    cumulative = chances.cumsum()
    if not abs(cumulative[-1] - 1) <= _SUM_TOLERANCE or chances.min() < 0:
        p.fail(ValueError, "the probabilities must not be negative or NaN, and must sum to 1")
    return np.searchsorted(cumulative / cumulative[-1], _random(rng, size), side="right")


def _without_replacement(rng: Any, count: int, size: Any, chances: Any) -> Any:
    if chances is not None or size is None or not p.is_number(size) or count > _FLOYD_LIMIT:
        if chances is None:
            return p.in_python(Generator.choice, rng, count, size, False)
        return p.in_python(Generator.choice, rng, count, size, False, np.asarray(chances, float))
    if size > count:
        p.fail(ValueError, "cannot take {} of {} without replacement", p.whole(size), count)
    picks, taken = np.empty(size, int), np.zeros(count, bool)
    for place, top in enumerate(range(count - size, count)):
        pick = _up_to(rng, 0, top)
        picks[place] = top if taken[pick] else pick
        taken[picks[place]] = True
    for i in range(size - 1, 0, -1):
        j = _up_to(rng, 0, i)
        picks[i], picks[j] = picks[j], picks[i]
    return picks
