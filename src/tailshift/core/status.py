"""Why a test has, or lacks, a result."""

from enum import IntEnum


class Outcome(IntEnum):
    """Why one test has, or lacks, a result at one site. Result files store these numbers."""

    OK = 0
    SITE_NOT_USABLE = 1
    NOT_APPLICABLE = 2
    NOT_REQUESTED = 3
    TOO_SHORT = 4
    TOO_MANY_GAPS = 5
    CONSTANT = 6
    TOO_FEW_EXCEEDANCES = 7
    FIT_FAILED = 8
    THRESHOLD_NOT_POSITIVE = 9
    NO_MATCH = 10
    POOR_FIT = 11
    BEYOND_THE_DATA = 12
    TOO_FEW_NEIGHBOURS = 13
    COPY = 14
    SEA_CELL = 15
    HEIGHT_DIFFERS = 16
    IMPLAUSIBLE_BIAS = 17
