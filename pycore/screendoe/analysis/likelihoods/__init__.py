"""The likelihoods of results that are not one exact number, and the fit of one model under them."""
