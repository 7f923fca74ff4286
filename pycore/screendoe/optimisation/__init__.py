"""From analyses to the settings to use, and the check of those in the laboratory."""
