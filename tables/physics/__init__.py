"""Single scattering, multiple scattering and gas optics."""
