// Hansen's (1985) business-cycle model with indivisible labour, as estimated by Acuña (2012,
// chapter 5), with the uniform priors of her table 5.1. Every variable is a logarithm.

var
    ratio $y-c$ (long_name='Output over consumption, log')
    y     $y$   (long_name='Output, log')
    c     $c$   (long_name='Consumption, log')
    i     $i$   (long_name='Investment, log')
    n     $n$   (long_name='Hours, log')
    k     $k$   (long_name='Capital, log')
    r     $r$   (long_name='Gross return, log')
    z     $z$   (long_name='Productivity, log');

varexo e $\varepsilon$ (long_name='Productivity');

parameters
    beta   $\beta$    (long_name='Discount factor')
    eta    $\eta$     (long_name='Risk aversion')
    delta  $\delta$   (long_name='Depreciation rate')
    rho    $\rho$     (long_name='Capital share')
    psi    $\psi$     (long_name='Persistence of productivity')
    sigma2 $\sigma^2$ (long_name='Variance of productivity shocks');

beta = 0.99;  eta = 1;  delta = 0.025;  rho = 0.36;  psi = 0.95;  sigma2 = 0.00712^2;

// Equations are written in ratios, as the levels span many powers of ten under these priors.
model;
[name='resources']    1 = exp(c - y) + exp(i - y);
[name='capital']      1 = exp(i - k) + (1 - delta)*exp(k(-1) - k);
[name='production']   y = z + rho*k(-1) + (1 - rho)*n;
// The disutility of work is whatever makes hours a third of the time in the steady state.
[name='labour']       y - n - eta*c = steady_state(y - n - eta*c);
[name='return']       exp(r) = rho*exp(y - k(-1)) + 1 - delta;
[name='euler']        1 = beta*exp(eta*(c - c(+1)) + r(+1));
// The thesis estimates the variance itself, so the shock has size 1.
[name='productivity'] z = psi*z(-1) + sqrt(sigma2)*e;
[name='observation']  ratio = y - c;
end;

steady_state_model;
output_capital = (1/beta - 1 + delta)/rho;
z = 0;
n = log(1/3);
r = -log(beta);
k = n - log(output_capital)/(1 - rho);
y = k + log(output_capital);
i = k + log(delta);
c = y + log(1 - delta/output_capital);
ratio = y - c;
end;

shocks;
var e; stderr 1;
end;

estimated_params;
beta,   0.99,   0.75, 1,   uniform_pdf, , , 0.75, 1;
eta,    1.5,    0,    2,   uniform_pdf, , , 0, 2;
delta,  0.024,  0,    0.1, uniform_pdf, , , 0, 0.1;
rho,    0.4,    0,    1,   uniform_pdf, , , 0, 1;
psi,    0.99,   0,    1,   uniform_pdf, , , 0, 1;
sigma2, 0.0001, 0,    1,   uniform_pdf, , , 0, 1;
end;

varobs ratio;
