"""The next runs of a study: where they may go, and which to pick."""
