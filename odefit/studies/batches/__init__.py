"""One analysis for each group of rows, on threads or a cluster, with resuming."""
