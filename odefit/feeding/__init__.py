"""The response identified directly, from feeding trials or monitoring data."""
