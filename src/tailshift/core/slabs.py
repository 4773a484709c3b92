"""Going through many sites a part at a time, so that memory does not grow with their number."""

# All results of so many sites in one stage take some 25 MB, with 70 years.
SLAB_SITES = 4096


def slabs(n_items: int, sites_each: int = 1) -> list[slice]:
    """Consecutive parts of the items, such as members, each of at least one and else a slab."""
    step = max(1, SLAB_SITES // max(sites_each, 1))
    return [slice(start, min(start + step, n_items)) for start in range(0, n_items, step)]
