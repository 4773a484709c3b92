from .arrays import open_series as open_series
from .arrays import series_from_array as series_from_array
from .description import describe as describe
from .reading import read_members as read_members
from .reading import read_series as read_series
