// A gap model of the United States, of the kind that a forecast round starts from.
//
// Rates are per cent a year, and every variable is in its own level. Potential output, the natural
// rate of interest and the natural rate of unemployment are not observed. Households and firms look
// both back and ahead, and discount the distant future, so news of it has moderate effects.

var
    gap          $x$     (long_name='Output gap')
    slack        $u$     (long_name='Unemployment gap')
    core         $\pi$   (long_name='Underlying inflation')
    rstar        $r^*$   (long_name='Natural real rate')
    ustar        $u^*$   (long_name='Natural rate of unemployment')
    trend        $g$     (long_name='Trend growth')
    demand       $d$     (long_name='Demand pressure')
    cost         $c$     (long_name='Cost pressure')
    closures     $l$     (long_name='Output lost to closures')
    gdp_growth           (long_name='GDP growth')
    inflation            (long_name='PCE inflation')
    unemployment         (long_name='Unemployment rate')
    fed_funds    $i$     (long_name='Federal funds rate');

varexo
    e_d $\varepsilon_d$ (long_name='Demand')
    e_c $\varepsilon_c$ (long_name='Cost push')
    e_p $\varepsilon_p$ (long_name='Food and energy prices')
    e_i $\varepsilon_i$ (long_name='Monetary policy')
    e_z $\varepsilon_z$ (long_name='Potential output')
    e_g $\varepsilon_g$ (long_name='Growth trend')
    e_r $\varepsilon_r$ (long_name='Natural rate')
    e_u $\varepsilon_u$ (long_name='Labour supply')
    e_l $\varepsilon_l$ (long_name='Closures');

parameters
    target  $\pi^*$      (long_name='Inflation target')
    r_mean  $\bar r$     (long_name='Long-run real rate')
    u_mean  $\bar u$     (long_name='Long-run unemployment')
    g_mean  $\bar g$     (long_name='Long-run growth')
    habit   $h$          (long_name='Weight of past output')
    m       $m$          (long_name='Attention to the future')
    sigma   $\sigma$     (long_name='Effect of the real rate')
    iota    $\iota$      (long_name='Weight of past inflation')
    kappa   $\kappa$     (long_name='Phillips curve slope')
    okun    $\omega$     (long_name='Effect of output on unemployment')
    rho_u   $\rho_u$     (long_name='Inertia of unemployment')
    layoffs $\omega_l$   (long_name='Effect of closures on unemployment')
    rho_i   $\rho_i$     (long_name='Interest rate smoothing')
    phi_pi  $\phi_\pi$   (long_name='Response to inflation')
    phi_x   $\phi_x$     (long_name='Response to the output gap')
    rho_d   $\rho_d$     (long_name='Persistence of demand')
    rho_c   $\rho_c$     (long_name='Persistence of cost pressure')
    rho_l   $\rho_l$     (long_name='Persistence of closures')
    rho     $\rho$       (long_name='Persistence of the natural rates');

target = 2;   r_mean = 1;    u_mean = 4.75; g_mean = 2.2;
habit = 0.6;  m = 0.85;      sigma = 0.08;  iota = 0.5;   kappa = 0.04;
okun = 0.55;  rho_u = 0.4;   layoffs = 0.9;
rho_i = 0.85; phi_pi = 1.7;  phi_x = 0.6;
rho_d = 0.7;  rho_c = 0.5;   rho_l = 0.5;   rho = 0.97;

model(linear);
[name='demand']
gap = habit*gap(-1) + m*(1 - habit)*gap(+1) - sigma*(fed_funds - core(+1) - rstar) + demand;

[name='phillips']
core - target = iota*(core(-1) - target) + m*(1 - iota)*(core(+1) - target) + kappa*gap + cost;

[name='taylor']
fed_funds = rho_i*fed_funds(-1)
    + (1 - rho_i)*(rstar + target + phi_pi*(core - target) + phi_x*gap) + e_i;

[name='okun']
slack = rho_u*slack(-1) - (1 - rho_u)*okun*gap;

// Closures take away supply and demand alike, so they cost output and jobs and open no gap.
[name='GDP growth']
gdp_growth = trend + 4*(gap - gap(-1) - closures + closures(-1)) + e_z;

[name='unemployment'] unemployment = ustar + slack + layoffs*closures;
[name='inflation']    inflation = core + e_p;

[name='demand pressure']      demand = rho_d*demand(-1) + e_d;
[name='cost pressure']        cost = rho_c*cost(-1) + e_c;
[name='closures']             closures = rho_l*closures(-1) + e_l;
[name='trend growth']         trend = g_mean + rho*(trend(-1) - g_mean) + e_g;
[name='natural rate']         rstar = r_mean + rho*(rstar(-1) - r_mean) + e_r;
[name='natural unemployment'] ustar = u_mean + rho*(ustar(-1) - u_mean) + e_u;
end;

steady_state_model;
core = target;   inflation = target;
rstar = r_mean;  fed_funds = r_mean + target;
ustar = u_mean;  unemployment = u_mean;
trend = g_mean;  gdp_growth = g_mean;
end;

// The data say little about how fast the three natural rates drift, so that is calibrated.
// Closures have no variance, except in the quarters in which the study gives them one.
shocks;
var e_d; stderr 0.15;
var e_c; stderr 0.15;
var e_p; stderr 1;
var e_i; stderr 0.35;
var e_z; stderr 1.8;
var e_g; stderr 0.12;
var e_r; stderr 0.08;
var e_u; stderr 0.1;
end;

estimated_params;
habit,   beta_pdf,   0.6,  0.08;
sigma,   gamma_pdf,  0.08, 0.02;
iota,    beta_pdf,   0.5,  0.08;
kappa,   gamma_pdf,  0.05, 0.015;
okun,    gamma_pdf,  0.55, 0.05;
rho_u,   beta_pdf,   0.4,  0.1;
layoffs, gamma_pdf,  0.9,  0.2;
rho_i,   beta_pdf,   0.8,  0.06;
phi_pi,  gamma_pdf,  1.7,  0.2, 1;
phi_x,   gamma_pdf,  0.6,  0.15;
rho_d,   beta_pdf,   0.7,  0.1;
rho_c,   beta_pdf,   0.5,  0.12;
rho_l,   beta_pdf,   0.5,  0.12;
stderr e_d, inv_gamma_pdf, 0.15, 0.2;
stderr e_c, inv_gamma_pdf, 0.15, 0.2;
stderr e_p, inv_gamma_pdf, 1,    1;
stderr e_i, inv_gamma_pdf, 0.35, 0.5;
stderr e_z, inv_gamma_pdf, 1.8,  2;
end;

varobs gdp_growth inflation unemployment fed_funds;
