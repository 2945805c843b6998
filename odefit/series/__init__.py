"""Fits to time series: starts, study designs and noise models."""
