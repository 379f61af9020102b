"""Signs that the data are not what the model takes them for."""
