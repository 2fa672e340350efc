"""Models whose R0 and equilibria are known by construction, each asked in many forms."""
