"""The HTML report: the answer in sentences, the figures and the methods."""
