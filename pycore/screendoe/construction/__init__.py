"""Building designs: searches, constructions and follow-up runs."""
