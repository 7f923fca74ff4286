"""The cells of a response, as laboratories record them: numbers, limits, passes and counts."""
