"""Imager files, identified by their content and read a few lines at a time."""
