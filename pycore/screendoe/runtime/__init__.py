"""How work is run: compiling, vector instructions, threads, workers and progress."""
