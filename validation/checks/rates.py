"""A statistical claim is tested as a rate over many seeds."""

import functools


def in_most_draws(least=17, draws=20):
    """Run a test once for each `seed`, and pass if its assertions hold at least so often.

    By default a claim that holds in 95% of draws passes with a chance of 98%, and one that holds in 70% with 11%.
    """

    def decorate(test):
        @functools.wraps(test)
        def repeated(**arguments):
            failures = {}
            for seed in range(draws):
                try:
                    test(**arguments, seed=seed)
                except AssertionError as failure:
                    failures[seed] = str(failure)
            assert draws - len(failures) >= least, failures

        return repeated

    return decorate
