"""The release, for the package itself and for the files that it writes."""

__version__ = "0.4.0"
