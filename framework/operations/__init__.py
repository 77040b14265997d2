"""Finding scenes, and running them unattended."""
