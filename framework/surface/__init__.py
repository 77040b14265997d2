"""Land cover, elevation, albedo, emissivity and snow."""
