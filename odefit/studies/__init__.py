"""Whole analyses: commands by keyword, scenario files, batches and the report."""
