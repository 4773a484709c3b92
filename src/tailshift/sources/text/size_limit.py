"""How large a text file or a workbook may be once unpacked."""

from tailshift.core.errors import InputError

MAX_UNPACKED_BYTES = 2 * 2**30


def check_size(size: int, label: str) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{label} unpacks to more than {MAX_UNPACKED_BYTES / 2**30:g} GiB, the limit for one "
            "text file. Split it by station or by years, or convert it to NetCDF."
        )
