"""What an experiment is: its study, its factors and runs, the region that they may cover, and its models."""
