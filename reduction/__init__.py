"""Pure physics on numpy arrays: properties, sections, h, f, correlations, uncertainty."""
