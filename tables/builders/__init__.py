"""One module for each kind of shipped table."""
