"""Bayesian model averaging: a prior made for real effects, and a sampler over the models."""
