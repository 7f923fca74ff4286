"""Where runs cannot be made, as it is learnt from those that could not."""
