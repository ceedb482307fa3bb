// A small New Keynesian model with habit in consumption and indexed prices.
//
// Quantities are per cent deviations from the level of technology, which is a random walk.
// Inflation and the interest rate are per cent a quarter, as deviations from their means.

var
    y      $y$         (long_name='Output, relative to technology')
    c      $c$         (long_name='Consumption, relative to technology')
    pi     $\pi$       (long_name='Inflation')
    r      $r$         (long_name='Interest rate')
    lambda $\lambda$   (long_name='Marginal utility')
    z      $z$         (long_name='Technology growth')
    b      $b$         (long_name='Desire to spend')
    g      $g$         (long_name='Other demand')
    u      $u$         (long_name='Cost pressure')
    gdp_growth         (long_name='GDP growth per head, % a quarter')
    consumption_growth (long_name='Consumption growth per head, % a quarter')
    inflation          (long_name='CPI inflation, % a year')
    bill_rate          (long_name='Treasury bill rate, % a year');

varexo
    e_z $\varepsilon_z$ (long_name='Technology')
    e_b $\varepsilon_b$ (long_name='Spending')
    e_g $\varepsilon_g$ (long_name='Other demand')
    e_u $\varepsilon_u$ (long_name='Cost push')
    e_r $\varepsilon_r$ (long_name='Monetary policy');

parameters
    beta    $\beta$      (long_name='Discount factor')
    nu      $\nu$        (long_name='Inverse Frisch elasticity')
    h       $h$          (long_name='Habit')
    iota    $\iota$      (long_name='Price indexation')
    kappa   $\kappa$     (long_name='Phillips curve slope')
    rho_r   $\rho_r$     (long_name='Interest rate smoothing')
    phi_pi  $\phi_\pi$   (long_name='Response to inflation')
    phi_y   $\phi_y$     (long_name='Response to output')
    rho_z   $\rho_z$     (long_name='Persistence of technology growth')
    rho_b   $\rho_b$     (long_name='Persistence of spending')
    rho_g   $\rho_g$     (long_name='Persistence of other demand')
    rho_u   $\rho_u$     (long_name='Persistence of cost pressure')
    gamma_y $\gamma_y$   (long_name='Mean GDP growth')
    gamma_c $\gamma_c$   (long_name='Mean consumption growth')
    pi_star $\pi_*$      (long_name='Mean inflation')
    r_star  $r_*$        (long_name='Mean real rate');

beta = 0.995;  nu = 1;        h = 0.6;       iota = 0.3;   kappa = 0.05;
rho_r = 0.75;  phi_pi = 1.7;  phi_y = 0.125;
rho_z = 0.3;   rho_b = 0.8;   rho_g = 0.85;  rho_u = 0.3;
gamma_y = 0.5; gamma_c = 0.5; pi_star = 3;   r_star = 2;

model(linear);
[name='marginal utility']
lambda = b - (c - h*(c(-1) - z))/(1 - h);

[name='euler']
lambda = lambda(+1) - z(+1) + r - pi(+1);

[name='resources']
y = c + g;

// Marginal cost is the real wage at which households supply the hours that y takes.
[name='phillips']
pi - iota*pi(-1) = beta*(pi(+1) - iota*pi) + kappa*(nu*y + b - lambda) + u;

[name='taylor']
r = rho_r*r(-1) + (1 - rho_r)*(phi_pi*pi + phi_y*y) + e_r;

[name='technology']    z = rho_z*z(-1) + e_z;
[name='spending']      b = rho_b*b(-1) + e_b;
[name='other demand']  g = rho_g*g(-1) + e_g;
[name='cost pressure'] u = rho_u*u(-1) + e_u;

// Consumption outgrew GDP from 1984 to 2007, so each has its own mean.
[name='GDP growth']         gdp_growth = gamma_y + y - y(-1) + z;
[name='consumption growth'] consumption_growth = gamma_c + c - c(-1) + z;
[name='inflation']          inflation = pi_star + 4*pi;
[name='bill rate']          bill_rate = pi_star + r_star + 4*r;
end;

steady_state_model;
gdp_growth = gamma_y;
consumption_growth = gamma_c;
inflation = pi_star;
bill_rate = pi_star + r_star;
end;

shocks;
var e_z; stderr 0.7;
var e_b; stderr 1.5;
var e_g; stderr 0.5;
var e_u; stderr 0.3;
var e_r; stderr 0.15;
end;

estimated_params;
h,       beta_pdf,   0.6,   0.1;
iota,    beta_pdf,   0.3,   0.15;
kappa,   gamma_pdf,  0.05,  0.025;
rho_r,   beta_pdf,   0.75,  0.1;
phi_pi,  gamma_pdf,  1.7,   0.25, 1;
phi_y,   gamma_pdf,  0.125, 0.05;
rho_z,   beta_pdf,   0.3,   0.1;
rho_b,   beta_pdf,   0.8,   0.1;
rho_g,   beta_pdf,   0.85,  0.08;
rho_u,   beta_pdf,   0.3,   0.15;
gamma_y, normal_pdf, 0.5,   0.2;
gamma_c, normal_pdf, 0.5,   0.2;
pi_star, normal_pdf, 3,     1;
r_star,  normal_pdf, 2,     1;
stderr e_z, inv_gamma_pdf, 0.7,  1;
stderr e_b, inv_gamma_pdf, 1.5,  2;
stderr e_g, inv_gamma_pdf, 0.5,  1;
stderr e_u, inv_gamma_pdf, 0.3,  1;
stderr e_r, inv_gamma_pdf, 0.15, 1;
end;

varobs gdp_growth consumption_growth inflation bill_rate;
