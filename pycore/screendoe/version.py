"""The version of the package, and of the files that users keep."""

__version__ = "0.3.0"

# Written into every JSON result. Keys may be added under one version, never removed or redefined.
FORMAT_VERSION = 1
