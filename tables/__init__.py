"""Offline physics. A retrieval run never imports this package."""
