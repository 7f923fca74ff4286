"""The verdict on each effect, its size, and the effects that it cannot be told from."""
