"""From a matrix to an outcome: normalizing, the solvers, their child process, and confirming a proof."""
