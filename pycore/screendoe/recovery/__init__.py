"""The default criterion: of many candidates, the design that recovers the most when effects fall as real ones do."""
