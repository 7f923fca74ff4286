"""What results look like: text, plots and pages. One `Document` feeds all its forms."""
