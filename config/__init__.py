"""The validated configuration and the shipped config files."""
