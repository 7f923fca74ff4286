"""What a response is predicted to be at any setting, with intervals."""
