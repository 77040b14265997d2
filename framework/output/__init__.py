"""Product files and pictures."""
