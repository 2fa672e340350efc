"""Is a solution right? Models to solve, references for them, and the families that compare."""
