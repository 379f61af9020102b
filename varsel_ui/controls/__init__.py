"""The sidebar's controls, and in `bound` the widgets that they are made of."""
