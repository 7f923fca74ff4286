"""The paper's two stages, and the exact searches that select terms."""
