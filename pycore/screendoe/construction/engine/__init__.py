"""The one search for a design. It knows where runs may go and how they are tied, but nothing of any criterion."""
