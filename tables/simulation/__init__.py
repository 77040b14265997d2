"""Simulated scenes, written in the real formats."""
