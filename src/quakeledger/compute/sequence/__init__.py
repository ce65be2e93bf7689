"""Source spectra from many events at once: by decomposition, and by ratios of neighbours."""
