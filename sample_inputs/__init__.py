"""A simulated ABI scene with its NWP. Nothing here is an observation."""
