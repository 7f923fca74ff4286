"""Run sheets, new or continued."""
