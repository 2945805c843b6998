"""Equations without numbers: formulas, systems and the catalogue."""
