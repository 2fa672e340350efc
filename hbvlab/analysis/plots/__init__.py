"""Pictures of many runs: an ensemble, a sweep and a table of sensitivities."""
