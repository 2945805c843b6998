"""What a model does: trajectories, equilibria, cycles and bifurcations."""
