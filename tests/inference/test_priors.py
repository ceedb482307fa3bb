import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from rexlib.errors import InputError
from rexlib.inference import Posterior
from rexlib.inference.priors import FAMILIES, make_prior
from rexlib.inference.target import Target
from tests.inference.toys import SAMPLE, Toy, parameter, skewed, uniform

nan, inf = math.nan, math.inf


def log_density(prior, x):
    return Target.of(None, [prior]).values(np.atleast_1d(x)[:, None])


def moment(prior, order):
    ends = [prior.lower, *prior.quantile(np.array([0.01, 0.5, 0.99])), prior.upper]
    return sum(
        integrate.quad(lambda x: x**order * math.exp(log_density(prior, x)[0]), a, b)[0]
        for a, b in pairwise(ends)
    )


@pytest.mark.parametrize(
    ("arguments", "reference"),
    [
        (("normal", 0.3, 0.2), stats.norm(0.3, 0.2)),
        (("beta", 0.5, 0.2), stats.beta(2.625, 2.625)),
        (("beta", 0.0, 0.4, -1, 1), stats.beta(2.625, 2.625, -1, 2)),
        (("gamma", 1.0, 0.5), stats.gamma(4, scale=0.25)),
        (("gamma", 3.0, 0.5, 2.0), stats.gamma(4, 2.0, 0.25)),
        (("inv_gamma2", 0.5, 0.25), stats.invgamma(6, scale=2.5)),
        (("inv_gamma2", 0.5, inf), stats.invgamma(2, scale=0.5)),
        (("inv_gamma1", 0.5, inf), stats.invweibull(2, scale=0.5 / math.sqrt(math.pi))),
        (("weibull", 2.0, 2.0), stats.expon(scale=2)),
        (("uniform", 1.0, 0.5), stats.uniform(1 - math.sqrt(0.75), math.sqrt(3))),
        (("uniform", nan, nan, -2, 3), stats.uniform(-2, 5)),
    ],
)
def test_densities_and_quantiles_are_scipys(arguments, reference):
    prior, shares = make_prior(parameter("p", *arguments)), np.linspace(0.01, 0.99, 9)
    x = reference.ppf(shares)
    assert prior.quantile(shares) == pytest.approx(x, rel=1e-9, abs=1e-12)
    assert log_density(prior, x) == pytest.approx(reference.logpdf(x), rel=1e-9, abs=1e-12)
    assert prior.initial == pytest.approx(reference.mean(), abs=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("left", [nan, -0.1])
def test_the_arguments_are_the_mean_and_standard_deviation(family, left):
    left = nan if family in ("normal", "uniform") else left
    prior = make_prior(parameter("p", family, 0.4, 0.15, left))
    assert [moment(prior, order) for order in range(3)] == pytest.approx([1, 0.4, 0.1825], rel=1e-6)


def test_a_very_tight_inverse_gamma_keeps_its_spread():
    prior = make_prior(parameter("p", "inv_gamma1", 1.0, 1e-4))
    low, high = prior.quantile(stats.norm.cdf([-1, 1]))
    assert (high - low) / 2 == pytest.approx(1e-4, rel=1e-4)


def test_bounds_truncate_without_renormalising():
    prior = make_prior(parameter("p", "normal", 0, 1, lower=-1, upper=2))
    expected = [-inf, stats.norm.logpdf(0.5), -inf]
    assert log_density(prior, np.array([-1.1, 0.5, 2.1])) == pytest.approx(expected)
    assert prior.mass == pytest.approx(stats.norm.cdf(2) - stats.norm.cdf(-1))
    assert prior.quantile(np.array([0.3])) == pytest.approx(stats.truncnorm(-1, 2).ppf(0.3))


def test_prior_trunc_cuts_both_tails():
    prior = make_prior(parameter("p", "gamma", 1.0, 0.5), tail=0.05)
    assert [prior.lower, prior.upper] == pytest.approx(stats.gamma(4, scale=0.25).interval(0.9))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (parameter("p", "beta", 0.9, 0.4), "below 0.3"),
        (parameter("p", "beta", 1.2, 0.1), "cannot have mean 1.2"),
        (parameter("p", "gamma", -1, 0.1), "starts at 0"),
        (parameter("p", "gamma", 1, inf), "infinite standard deviation"),
        (parameter("p", "normal", 1, 0), "standard deviation 0"),
        (parameter("p", "normal", 1), "without a finite mean and a standard"),
        (parameter("p", "gama", 1, 1), "Did you mean 'gamma'"),
        (parameter("p", "uniform"), "two ends"),
        (parameter("p", "uniform", 0.9, 0.01, 0, 1), "contradicts"),
        (uniform("p", 1, 0), "non-empty"),
        (parameter("p", "beta", 0.5, 0.1, lower=2, upper=3), "no values"),
        (parameter("p", "normal", 0, 0.01, lower=2, initial=2.5), "no mass"),
        (parameter("p", "normal", 0, 1, lower=1), "its prior mean"),
        (parameter("p", "beta", 0.5, 0.1, initial=1.5, where="a.mod:3"), "a.mod:3: 'p' starts at"),
        (parameter("p", None), "no initial value"),
    ],
)
def test_impossible_priors_are_explained(line, words):
    with pytest.raises(InputError, match=words) as caught:
        make_prior(line)
    assert "'p'" in caught.value.cause
    assert caught.value.mend


@st.composite
def priors(draw):
    mean, sd = draw(st.floats(0.2, 0.8)), draw(st.floats(0.02, 0.35))
    lower, upper = draw(st.sampled_from([-inf, 0.1])), draw(st.sampled_from([inf, 0.9]))
    family = draw(st.sampled_from(FAMILIES))
    return make_prior(parameter("p", family, mean, sd, lower=lower, upper=upper))


@given(st.lists(priors(), min_size=1, max_size=4), st.floats(0.02, 0.98))
def test_the_unbounded_density_is_the_prior_times_the_jacobian(chosen, share):
    bounded = Target.of(None, chosen)
    target = Target(None, bounded.table, unbounded=True)
    theta = np.array([prior.quantile(np.array(share)) for prior in chosen])
    z, steps = target.to_unbounded(theta), 1e-5 * np.eye(len(chosen))
    assert target.to_parameters(z) == pytest.approx(theta, rel=1e-12, abs=1e-15)

    value, gradient = target.slope(z)
    assert value == pytest.approx(bounded.value(theta) + target.log_stretch(z).sum(), abs=1e-6)
    stretch = np.diag(target.to_parameters(z + steps) - target.to_parameters(z - steps)) / 2e-5
    assert np.exp(target.log_stretch(z)) == pytest.approx(stretch, rel=1e-6, abs=1e-10)
    differences = (target.values(z + steps) - target.values(z - steps)) / 2e-5
    assert gradient == pytest.approx(differences, rel=1e-5, abs=1e-6)


def test_a_prior_with_a_pole_keeps_its_tail_where_the_parameter_rounds_to_the_bound():
    prior = make_prior(parameter("p", "beta", 0.9, 0.25))
    target = Target(None, Target.of(None, [prior]).table, unbounded=True)
    z, beta = np.array([[15.0]]), prior.distribution
    assert target.to_parameters(z) == 1
    mirrored = stats.beta.logpdf(stats.norm.sf(z), beta.b, beta.a) + stats.norm.logpdf(z)
    assert target.values(z) == pytest.approx(mirrored[0])


def test_the_posterior_takes_a_vector_or_rows():
    posterior, rows = skewed(edge=2.0), np.array([[0.9, 0.7], [0.1, 0.7], [1.5, 0.7]])
    likelihoods = [stats.norm.logpdf([0.2, 1.8] * 4, *row).sum() for row in rows]
    prior = stats.norm.logpdf(0.9, 0.5) + stats.gamma.logpdf(0.7, 4, scale=0.25)
    assert posterior.log_likelihood(rows) == pytest.approx([*likelihoods[:2], -inf])
    assert posterior.log_posterior(rows) == pytest.approx([likelihoods[0] + prior, -inf, -inf])
    assert posterior.log_prior([0.9, 0.7]) == pytest.approx(prior)
    assert posterior.log_posterior([nan, 0.7]) == -inf
    with pytest.raises(InputError, match="mu, sigma"):
        posterior.log_posterior([1.0])


def test_a_posterior_that_cannot_start_says_why():
    toy = Toy(SAMPLE, 8, 1.0, 0.64)
    with pytest.raises(InputError, match="no parameters"):
        Posterior(toy, [])
    with pytest.raises(InputError, match="'b' has no prior"):
        Posterior(toy, [uniform("a", 0, 1), parameter("b", None, initial=1.0)])
    with pytest.raises(InputError, match="edge of its gamma prior"):
        Posterior(toy, [uniform("a", 0, 1), parameter("b", "gamma", 1, 0.5, initial=0.0)]).check()
    with pytest.raises(InputError, match="over its edge"):
        skewed(edge=1.0).check()
