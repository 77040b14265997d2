"""Codes and cloud physics that several plug-ins share."""
