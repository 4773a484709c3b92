"""Random streams named by purpose, so that no draw depends on the order of the work."""

import hashlib
import json

import numpy as np


def stream(seed: int, *names: str | int) -> np.random.Generator:
    """The generator for one purpose, such as `stream(seed, "rank_scan", site.key)`."""
    digest = hashlib.sha256(json.dumps([str(name) for name in (seed, *names)]).encode()).digest()
    return np.random.default_rng(np.frombuffer(digest, "<u4").astype(np.uint32))
