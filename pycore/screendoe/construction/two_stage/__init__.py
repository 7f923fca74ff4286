"""Designs under the paper's criteria, ECI and rLOF."""
