"""Compiled building blocks that all kernels share."""
