// A New Keynesian model with inertia in output and inflation, and a smoothed Taylor rule.
var y pi r dr u d;
varexo e_u e_d e_r;
parameters omega kappa gamma sigma rho_u rho_d rho_r phi_pi phi_y;
omega = 0.4; kappa = 0.1; gamma = 0.3; sigma = 0.5; rho_u = 0.5; rho_d = 0.7;
rho_r = 0.6; phi_pi = 1.5; phi_y = 0.25;

model(linear);
y = omega*y(-1) + (1 - omega)*y(+1) - sigma*(r - pi(+1)) + d;
pi = gamma*pi(-1) + 0.99*(1 - gamma)*pi(+1) + kappa*y + u;
dr = r - r(-1);
u = rho_u*u(-1) + e_u;
d = rho_d*d(-1) + e_d;
@#ifndef OPTIMAL
[name='taylor'] r = rho_r*r(-1) + (1 - rho_r)*(phi_pi*pi + phi_y*y) + e_r;
@#else
// Dynare's planner takes the place of the rule.
@#endif
end;

shocks;
var e_u; stderr 0.3;
var e_d; stderr 0.4;
var e_r; stderr 0.1;
end;
