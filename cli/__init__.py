"""The commands: argument parsing and messages only."""
