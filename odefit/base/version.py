"""The version of the package, and of the files that it writes."""

VERSION = "1.0.0"
FORMAT = 1
