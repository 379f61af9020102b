"""A method's arrays, labelled for people."""
