"""What the cells of a table mean: numbers, amounts and labels."""
