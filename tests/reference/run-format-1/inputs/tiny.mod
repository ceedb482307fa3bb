
var y r; varexo e; parameters rho mu phi;
rho = 0.5; mu = 1; phi = 0.5;
model(linear);
  y = mu*(1 - rho) + rho*y(-1) - 0.2*r(-1) + e;
  [name = 'rule'] r = phi*(y - mu);
end;
shocks; var e; stderr 0.8; end;
estimated_params;
  rho, 0.5, -0.8, 0.99, normal_pdf, 0.5, 0.2;
  stderr e, 0.8, inv_gamma_pdf, 0.8, 0.4;
end;
varobs y;
