from .matching import check_comparable as check_comparable
from .run import validate as validate
