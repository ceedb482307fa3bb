import numpy as np
import pytest

from rexlib.analysis import information
from rexlib.errors import InputError
from rexlib.kalman import FilterOptions
from rexlib.study import Study
from tests.analysis.dense import Joint, central_difference, gaussian_information


def assert_same_information(found, expected, tolerance=1e-6):
    strength = np.sqrt(np.where(np.diag(expected) > 1e-12, np.diag(expected), 1))
    size = np.outer(strength, strength)
    np.testing.assert_allclose(found / size, expected / size, atol=tolerance, rtol=0)


def dense_information(likelihood, theta):
    """That of the whole sample, less that of the presample."""
    joint = Joint(likelihood, theta)
    covariance = joint.observed()[1]
    both = central_difference(lambda at: np.vstack(Joint(likelihood, at).observed()), theta)
    d_mean, d_covariance = both[:, 0], both[:, 1:]
    first = slice(np.count_nonzero(joint.seen[0] < likelihood.options.presample))
    return gaussian_information(d_mean, covariance, d_covariance) - gaussian_information(
        d_mean[:, first], covariance[first, first], d_covariance[:, first, first]
    )


@pytest.mark.parametrize(
    "name", ["stationary", "presample", "prefilter", "wide", "implicit steady state"]
)
def test_exact_information_is_that_of_the_dense_normal(cases, name):
    likelihood, theta = cases[name].likelihood, cases[name].theta
    assert_same_information(information(likelihood, theta), dense_information(likelihood, theta))


@pytest.mark.parametrize("name", ["hansen", "us-monetary"])
def test_bundled_studies_match_the_dense_normal(name):
    study = Study.load(name)
    whole, theta = study.posterior.likelihood, study.posterior.initial
    short = type(whole)(whole.model, whole.data[:12], whole.names, whole.options)
    assert_same_information(information(short, theta), dense_information(short, theta))


def test_hansens_known_information(reference):
    posterior = Study.load(reference / "hansen.toml").posterior
    found = np.sqrt(np.diag(information(posterior.likelihood, posterior.initial)))
    assert [float(f"{value:.6g}") for value in found] == [
        1592.74, 8.82196, 703.113, 132.475, 640.473, 100747,
    ]  # fmt: skip


LOCAL_LEVEL = """
var y level cycle; varexo el ec; parameters rho; rho = 0.5;
model(linear); level = level(-1) + el; cycle = rho*cycle(-1) + ec; y = level + cycle; end;
shocks; var el; stderr 0.4; var ec; stderr 1; var y; stderr 0.3; end;
varobs y; estimated_params; rho, 0.5; stderr el, 0.4; stderr ec, 1; stderr y, 0.3; end;
"""


def test_diffuse_information_is_that_of_the_differences(case_from):
    case = case_from(LOCAL_LEVEL, FilterOptions(start="diffuse"))

    def covariance(theta):
        levels = Joint(case.likelihood, theta).observed()[1]
        return np.diff(np.diff(levels, axis=0), axis=1)

    slopes = central_difference(covariance, case.theta)
    expected = gaussian_information(np.zeros(slopes.shape[:2]), covariance(case.theta), slopes)
    assert_same_information(information(case.likelihood, case.theta), expected)


def test_the_sample_version_of_an_autoregression(case_from):
    y = np.random.default_rng(0).normal(size=30)
    case = case_from(
        "var y; varexo e; parameters rho; rho = 0.6; model(linear); y = rho*y(-1) + e; end;"
        "shocks; var e = 4; end; varobs y; estimated_params; rho, 0.6; stderr e, 2; end;",
        FilterOptions(presample=1),
        y[:, None],
    )
    found = information(case.likelihood, case.theta, exact=False)
    np.testing.assert_allclose(found, np.diag([y[:-1] @ y[:-1] / 4, 2 * 29 / 4]), atol=1e-10)


def test_the_sample_version_follows_equation_3_20(cases):
    likelihood, theta = cases["presample"].likelihood, cases["presample"].theta
    quarters = Joint(likelihood, theta).seen[0]

    def predictions(at):
        """Each quarter's innovations, and their covariances as blocks of one matrix."""
        joint = Joint(likelihood, at)
        mean, covariance = joint.observed()
        unexplained = np.eye(len(mean))
        for quarter in np.unique(quarters):
            now, past = quarters == quarter, quarters < quarter
            slopes = np.linalg.solve(covariance[past][:, past], covariance[past][:, now])
            unexplained[np.ix_(now, past)] = -slopes.T
        errors = unexplained @ (joint.data - mean)
        return np.vstack([errors, unexplained @ covariance @ unexplained.T])

    scored = quarters >= likelihood.options.presample
    variance = predictions(theta)[1:][scored][:, scored]
    slopes = central_difference(predictions, theta)[:, :, scored]
    expected = gaussian_information(slopes[:, 0], variance, slopes[:, 1:][:, scored])
    assert_same_information(information(likelihood, theta, exact=False), expected)


def test_a_point_without_a_likelihood_is_explained(cases):
    case = cases["stationary"]
    theta = np.where(np.array(case.likelihood.names) == "phi", 0.2, case.theta)
    with pytest.raises(InputError, match="indeterminate"):
        information(case.likelihood, theta)
