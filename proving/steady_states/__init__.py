"""Equilibria and bifurcation diagrams, against long solves, mpmath and closed forms."""
