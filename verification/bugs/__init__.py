"""Evidence that the cross-check catches wrong solvers and passes a right one."""
