"""NWP, climatology and the clear-sky infrared model."""
