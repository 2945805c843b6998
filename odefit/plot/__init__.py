"""Figures. Each function draws on the Axes given, or on new ones, returns them and never shows."""

__all__: list[str] = []
