"""The criteria as the search weighs them. Each module has a kernel, its workspace, and a function that joins them."""
