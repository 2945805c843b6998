"""The individual-based simulation of foraging fish."""
