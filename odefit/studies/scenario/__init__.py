"""Whole studies, from TOML files."""
