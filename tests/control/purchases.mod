// Hansen's model with government purchases, which follow a tagged rule.
var k c y n r i z g;
varexo e e_g;
parameters beta delta rho psi share;
beta = 0.99; delta = 0.025; rho = 0.36; psi = 0.95; share = 0.2;

model;
# yk = (1/beta - 1 + delta)/rho;
# ybar = yk^(-rho/(1 - rho))/3;
# disutility = (1 - rho)*3/(1 - delta/yk - share);
exp(c) + exp(i) + exp(g) = exp(y);
exp(k) = exp(i) + (1 - delta)*exp(k(-1));
y = z + rho*k(-1) + (1 - rho)*n;
disutility = exp(-c)*(1 - rho)*exp(y - n);
exp(r) = rho*exp(y - k(-1)) + 1 - delta;
1 = beta*exp(c - c(+1) + r(+1));
z = psi*z(-1) + e;
[name='purchases'] g = 0.1*log(share*ybar) + 0.9*g(-1) + e_g;
end;

steady_state_model;
output_capital = (1/beta - 1 + delta)/rho;
z = 0;
n = log(1/3);
r = -log(beta);
k = n - log(output_capital)/(1 - rho);
y = k + log(output_capital);
i = k + log(delta);
g = y + log(share);
c = log(exp(y) - exp(i) - exp(g));
end;

shocks;
var e; stderr 0.00712;
var e_g; stderr 0.01;
end;
