"""The default method. Read `stepping` first, and then `collocation`.

The manual's page "How the solver works" derives it, and says which file holds each part.
"""
