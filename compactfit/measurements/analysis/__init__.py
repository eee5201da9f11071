"""Views of finished measurements: by size and temperature, as sorted sweeps, in time, and without a meter's offset."""
