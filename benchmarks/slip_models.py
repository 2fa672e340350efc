"""Correct models of many kinds, into which the benchmark of `hb.check` seeds its slips.

Each is its equations, one to a line, and its infected states. They are written for this purpose
in the forms that the field uses, and no value matters.
"""

#: The models on which the rules were developed.
MODELS = {
    "SIR": ("I", """
        S: Lambda - beta*S*I - mu*S
        I: beta*S*I - gamma*I - mu*I
        R: gamma*I - mu*R"""),
    "SEIRS, standard incidence": ("E I", """
        S: Lambda - beta*S*I/(S + E + I + R) - mu*S + omega*R
        E: beta*S*I/(S + E + I + R) - (sigma + mu)*E
        I: sigma*E - (gamma + mu + d)*I
        R: gamma*I - (mu + omega)*R"""),
    "SEIR without births": ("E I", """
        S: -beta*S*I/N
        E: beta*S*I/N - sigma*E
        I: sigma*E - gamma*I
        R: gamma*I"""),
    "Acute and chronic": ("A B", """
        S: Lambda - beta*S*(A + theta*B) - (mu_0 + v)*S
        A: beta*S*(A + theta*B) - (mu_0 + gamma_1 + gamma_2)*A
        B: gamma_1*A - (mu_0 + mu_1 + gamma_3)*B
        R: gamma_2*A + gamma_3*B + v*S - mu_0*R"""),
    "Birth dose and infected births": ("L I C", """
        S: mu*omega*(1 - nu*C) + psi*V - (mu_0 + beta*I + epsilon*beta*C + gamma_3)*S
        L: (beta*I + epsilon*beta*C)*S - (mu_0 + sigma)*L
        I: sigma*L - (mu_0 + gamma_1)*I
        C: mu*omega*nu*C + q*gamma_1*I - (mu_0 + mu_1 + gamma_2)*C
        R: gamma_2*C + (1 - q)*gamma_1*I - mu_0*R
        V: mu*(1 - omega) + gamma_3*S - (mu_0 + psi)*V"""),
    "R written as the remainder": ("E I C", """
        S: nu - nu*p_1*C - rho*(I + theta*C)*S - nu*S - u_1*S + lambda_4*(1 - S - E - I - C)
        E: rho*(I + theta*C)*S - (nu + lambda_1)*E
        I: lambda_1*E - (nu + lambda_2)*I
        C: nu*p_1*C + p_3*lambda_2*I - (nu + lambda_3 + u_2)*C"""),
    "R left out": ("E I", """
        S: mu - beta*S*I - (mu + v)*S
        E: beta*S*I - (sigma + mu)*E
        I: sigma*E - (gamma + mu)*I"""),
    "Leaky vaccine": ("I", """
        S: (1 - p)*Lambda - beta*S*I - (mu + phi)*S + theta*V
        V: p*Lambda + phi*S - (1 - e)*beta*V*I - (mu + theta)*V
        I: beta*S*I + (1 - e)*beta*V*I - (gamma + mu)*I
        R: gamma*I - mu*R"""),
    "Saturated incidence and treatment": ("I", """
        S: Lambda - beta*S*I/(1 + a*I) - d*S
        I: beta*S*I/(1 + a*I) - (d + epsilon + gamma)*I - r*I/(1 + b*I)
        R: gamma*I + r*I/(1 + b*I) - d*R"""),
    "Quarantine and deaths counted": ("E A I Q", """
        S: -beta*S*(I + eta*A)/N
        E: beta*S*(I + eta*A)/N - sigma*E
        A: (1 - p)*sigma*E - gamma_1*A
        I: p*sigma*E - (gamma_2 + q + d_1)*I
        Q: q*I - (gamma_3 + d_2)*Q
        R: gamma_1*A + gamma_2*I + gamma_3*Q
        D: d_1*I + d_2*Q"""),
    "Two groups": ("I_1 I_2", """
        S_1: Lambda_1 - (beta_11*I_1 + beta_12*I_2)*S_1 - mu*S_1
        I_1: (beta_11*I_1 + beta_12*I_2)*S_1 - (gamma_1 + mu)*I_1
        R_1: gamma_1*I_1 - mu*R_1
        S_2: Lambda_2 - (beta_21*I_1 + beta_22*I_2)*S_2 - mu*S_2
        I_2: (beta_21*I_1 + beta_22*I_2)*S_2 - (gamma_2 + mu)*I_2
        R_2: gamma_2*I_2 - mu*R_2"""),
    "Hosts and vectors": ("I_h E_v I_v", """
        S_h: Lambda_h - b*beta_h*S_h*I_v - mu_h*S_h
        I_h: b*beta_h*S_h*I_v - (gamma + mu_h + delta)*I_h
        R_h: gamma*I_h - mu_h*R_h
        S_v: Lambda_v - b*beta_v*S_v*I_h - mu_v*S_v
        E_v: b*beta_v*S_v*I_h - (sigma + mu_v)*E_v
        I_v: sigma*E_v - mu_v*I_v"""),
    "Bacteria in water": ("I B", """
        S: mu - beta*S*B/(K + B) - mu*S
        I: beta*S*B/(K + B) - (gamma + mu)*I
        R: gamma*I - mu*R
        B: xi*I - delta*B"""),
    "Cells and virus": ("y v", """
        x: s - d*x - beta*x*v
        y: beta*x*v - a*y
        v: k*y - u*v"""),
    "Therapy and cure of cells": ("I V", """
        T: s - d*T - (1 - eta)*beta*T*V + rho*I
        I: (1 - eta)*beta*T*V - (delta + rho)*I
        V: (1 - epsilon)*p*I - c*V"""),
    "Capsids": ("I D V", """
        H: s - mu*H - k*H*V
        I: k*H*V - delta*I
        D: a*I - (beta + delta)*D
        V: beta*D - c*V"""),
    "Antibody and killer cells": ("Y V", """
        X: s - d*X - beta*X*V
        Y: beta*X*V - a*Y - p*Y*Z
        V: k*Y - u*V - q*A*V
        A: g*V - q*A*V - h*A
        Z: c*Y*Z - b*Z"""),
    "Liver cells that divide": ("I V", """
        T: r*T*(1 - (T + I)/K) - beta*T*V
        I: beta*T*V - delta*I
        V: p*I - c*V"""),
}  # fmt: skip

#: Models that were written after the first rules, to try them.
FURTHER_MODELS = {
    "Tuberculosis": ("L I", """
        S: Lambda - beta*S*I/N - mu*S
        L: (1 - p)*beta*S*I/N - q*beta*L*I/N - (mu + k)*L + sigma*beta*T*I/N
        I: p*beta*S*I/N + q*beta*L*I/N + k*L - (mu + r + d)*I
        T: r*I - sigma*beta*T*I/N - mu*T"""),
    "Stages of HIV": ("I_1 I_2 A", """
        S: Pi - (beta_1*I_1 + beta_2*I_2)*S - mu*S
        I_1: (beta_1*I_1 + beta_2*I_2)*S - (mu + k_1)*I_1
        I_2: k_1*I_1 - (mu + k_2)*I_2
        A: k_2*I_2 - (mu + k_3)*A"""),
    "Maternal antibodies": ("E I", """
        M: b*(M + E + I + R) - (delta + mu)*M
        S: b*S + delta*M - beta*S*I/N - mu*S
        E: beta*S*I/N - (epsilon + mu)*E
        I: epsilon*E - (gamma + mu)*I
        R: gamma*I - mu*R"""),
    "Infected offspring": ("E I", """
        S: b - b*p*E - b*q*I - beta*S*I - b*S
        E: beta*S*I + b*p*E + b*q*I - (epsilon + b)*E
        I: epsilon*E - (gamma + b)*I
        R: gamma*I - b*R"""),
    "Carriers born to carriers": ("A C", """
        S: b*xi*(1 - eta*C) - beta*A*S - theta*beta*C*S - (mu_0 + v)*S + phi*V
        A: beta*A*S + theta*beta*C*S - (mu_0 + gamma_1)*A
        C: p*gamma_1*A - (mu_0 + mu_1 + gamma_2 - b*xi*eta)*C
        R: (1 - p)*gamma_1*A + gamma_2*C - mu_0*R
        V: b*(1 - xi) + v*S - (mu_0 + phi)*V"""),
    "A death rate for each": ("I", """
        S: Lambda - mu_1*S - beta*S*I
        I: beta*S*I - (mu_2 + gamma)*I
        R: gamma*I - mu_3*R"""),
    "Two sexes": ("I_f I_m", """
        S_f: Lambda_f - beta_f*S_f*I_m/(S_m + I_m) - mu*S_f + gamma_f*I_f
        I_f: beta_f*S_f*I_m/(S_m + I_m) - (mu + gamma_f)*I_f
        S_m: Lambda_m - beta_m*S_m*I_f/(S_f + I_f) - mu*S_m + gamma_m*I_m
        I_m: beta_m*S_m*I_f/(S_f + I_f) - (mu + gamma_m)*I_m"""),
    "Hospital and surfaces": ("E I H W", """
        S: Lambda - beta_1*S*I - beta_2*S*W - mu*S
        E: beta_1*S*I + beta_2*S*W - (omega + mu)*E
        I: omega*E - (tau + h + mu + delta_1)*I
        H: h*I - (rho + mu + delta_2)*H
        R: tau*I + rho*H - mu*R
        W: xi_1*I + xi_2*E - c*W"""),
    "Mosquito larvae": ("I_h I_v", """
        S_h: mu_h*N - a*S_h*I_v/N - mu_h*S_h
        I_h: a*S_h*I_v/N - (gamma + mu_h)*I_h
        R_h: gamma*I_h - mu_h*R_h
        A: phi*(1 - A/K)*(S_v + I_v) - (eta + mu_a)*A
        S_v: eta*A - b*S_v*I_h/N - mu_v*S_v
        I_v: b*S_v*I_h/N - mu_v*I_v"""),
    "Latent cells and absorbed virus": ("L I V", """
        T: s - d*T - beta*T*V
        L: f*beta*T*V - (d_L + a)*L
        I: (1 - f)*beta*T*V + a*L - delta*I
        V: n*delta*I - c*V - beta*T*V"""),
    "Influenza in the lung": ("E I V", """
        T: -beta*T*V
        E: beta*T*V - k*E
        I: k*E - delta*I
        V: p*I/(1 + e*F) - c*V
        F: s*I - a*F"""),
    "Cell to cell, and killer cells": ("y v", """
        x: s - d*x - beta_1*x*v - beta_2*x*y
        y: beta_1*x*v + beta_2*x*y - a*y - p*y*z
        v: k*y - u*v
        z: c*y - b*z"""),
}  # fmt: skip
