"""Figures on Matplotlib axes.

Where a function takes a Dataset, a node of the trees that `tailshift.analyse` and
`tailshift.open_results` return will do. Select one site first, as in `.isel(station=0)`, for a
function that draws a site. Many of the functions share these parameters.

Parameters
----------
ax
    The axes to draw on. By default a new figure is made.
x
    One series, or an array `(time, series)`, with NaN for gaps.
years
    The time of each row, increasing. By default the rows are numbered.
records
    The types of record to draw: "FU", "FL", "BU" or "BL", for forward or backward in time, and
    upper or lower.
colors
    A colour for each type of record, such as `{"FU": "red"}`.
color
    That of the data.
confidence
    The share of unchanging series that the band holds at each time.
band
    "ribbon", "errorbar", or None for no band.
ties
    "share" counts an r-way tie for a record as 1/r, which keeps the null mean right. "strict"
    counts none.
year_start_month
    The month in which the year of an array begins.
validation
    The contents of `validation/<model>.nc`.
station
    The id of one station. By default all sites in `validation` are pooled.
models
    The contents of `scorecard.nc`, or a dict of each model's name and its validation.
alpha
    A site is significant where its q-value is at most this.
member
    The id of one member of an ensemble.
borders
    Draw national borders.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
