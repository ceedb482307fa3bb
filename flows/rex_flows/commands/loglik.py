"""`rex loglik`: the log likelihood and log prior at one point."""

import math

from rex_flows import console, options


def command(
    source: options.StudyArgument,
    values: options.SetOption = None,
    defines: options.DefineOption = None,
    offline: options.OfflineOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Evaluate a study's log likelihood and log prior.

    They are taken at the initial values, or the mode file's. --set changes any parameter,
    estimated or not. Outside a prior's range the log prior is -inf, which is null in JSON.

    \b
    Examples:
      rex loglik us-monetary
      rex loglik study.toml --set rho=0.9 --set stderr_e=0.01 --json
    """
    from rex_flows.progress import announcing_compilation
    from rexlib.study.point import study_at

    with announcing_compilation():
        given = options.parameter_values(values)
        study, theta = study_at(source, given, options.defines(defines), offline)
        assert study.likelihood
        log_likelihood = study.likelihood(theta)
        log_prior = study.posterior.log_prior(theta) if study.estimates else 0.0
    console.warn(study.warnings)
    if log_prior == -math.inf:
        console.warn(["These values are outside the priors' range, so the log prior is -inf."])
    if as_json:
        console.say_json({"log_likelihood": log_likelihood, "log_prior": log_prior})
        return
    console.say(f"Log likelihood {log_likelihood:16.6f}")
    console.say(f"Log prior      {log_prior:16.6f}")
    console.say(f"Log posterior  {log_likelihood + log_prior:16.6f}")
