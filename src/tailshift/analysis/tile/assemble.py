"""Join the tiles' results, and adjust their p-values for many sites."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from tailshift.core.discoveries import qvalues
from tailshift.results.cf import quantity_attributes
from tailshift.results.shelf import IN_MEMORY, Shelf, as_variable


def join_tiles(tiles: Iterable[xr.Dataset], n_sites: int, shelf: Shelf = IN_MEMORY) -> xr.Dataset:
    """Tiles end to end along `site`, seen one at a time and kept on the `shelf`."""
    joined, rooms, start = None, {}, 0
    for tile in tiles:
        tile = tile.drop_vars([n for n, c in tile.coords.items() if "site" in c.dims])
        given = {n: v for n, v in tile.data_vars.variables.items() if "site" in v.dims}
        by_site = {name: variable.transpose("site", ...) for name, variable in given.items()}
        if joined is None:
            rooms = {name: shelf.room_for(variable, n_sites) for name, variable in by_site.items()}
            whole = {
                name: as_variable(rooms[name], v.dims, v.attrs).transpose(*given[name].dims)
                for name, v in by_site.items()
            }
            joined = tile.drop_vars(by_site).load().drop_encoding()
        if set(by_site) != set(rooms):
            raise ValueError(f"the tiles disagree on {set(by_site) ^ set(rooms)}")
        sites = slice(start, start + tile.sizes["site"])
        for name, variable in by_site.items():
            rooms[name][sites] = variable.values
        start = sites.stop
    if joined is None or start != n_sites:
        raise ValueError(f"the tiles hold {start} sites of {n_sites}")
    return joined.assign(whole)


def add_q_values(results: xr.Dataset, n_members: int = 1, shelf: Shelf = IN_MEMORY) -> xr.Dataset:
    """Give each p-value its Benjamini-Hochberg q-value, over the tested sites of one member."""
    adjusted = {}
    for name, p in results.data_vars.variables.items():
        if (twin := q_name(str(name))) and "site" in p.dims:
            by_site = p.transpose(..., "site")
            families = by_site.values.reshape(-1, p.sizes["site"] // n_members)
            q = np.array([qvalues(family) for family in families], dtype=p.dtype)
            attributes = quantity_attributes(f"false-discovery-rate q-value of {name}")
            variable = xr.Variable(by_site.dims, q.reshape(by_site.shape), attributes)
            adjusted[name] = (twin, shelf.put(variable.transpose(*p.dims)))
    order = [n for name in results.data_vars for n in (name, *adjusted.get(name, ())[:1])]
    variables = dict(results.data_vars.variables) | dict(adjusted.values())
    return xr.Dataset({name: variables[name] for name in order}, results.coords, results.attrs)


def q_name(name: str) -> str | None:
    if name.endswith("_p"):
        return name.removesuffix("p") + "q"
    return name.removesuffix("pvalue") + "qvalue" if name.endswith("pvalue") else None
