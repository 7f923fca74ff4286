"""Run as a script on any checkout: some sizes and a seed in, as JSON; their default designs out."""

import json
import sys

import screendoe as sd

if __name__ == "__main__":
    sizes, seed = json.load(sys.stdin)
    print(json.dumps([sd.design(*size, seed=seed).coded.to_numpy().tolist() for size in sizes]))
