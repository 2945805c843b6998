"""What all fits share: the problem, objectives, search, results and ranking."""
