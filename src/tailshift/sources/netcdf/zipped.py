"""NetCDF files in a zip file, which the Climate Data Store delivers under the name `.nc`."""

import shutil
import tempfile
import weakref
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from tailshift.core.errors import InputError

NETCDF_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")

_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError)


def netcdf_members(path: Path) -> list[zipfile.ZipInfo]:
    """None for any other file, and for a zip file that is damaged."""
    try:
        with path.open("rb") as file:
            if file.read(4) != b"PK\x03\x04":
                return []
        with zipfile.ZipFile(path) as archive:
            return [
                member
                for member in archive.infolist()
                if PurePosixPath(member.filename).suffix.lower() in (".nc", ".nc4", ".cdf")
                and archive.open(member).read(4) in NETCDF_MAGIC
            ]
    except (*_DAMAGE, KeyError, OverflowError):
        return []


class Unpacked:
    """A member in the temporary folder, for as long as this object lives. HDF5 needs a file."""

    def __init__(self, archive: Path, member: zipfile.ZipInfo) -> None:
        self.label = f"{member.filename} in {archive}"
        folder = Path(tempfile.mkdtemp(prefix="tailshift-"))
        weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self.path = folder / "member.nc"
        if member.file_size > shutil.disk_usage(folder).free / 2:
            raise InputError(
                f"{self.label} unpacks to {member.file_size / 1e9:.1f} GB, more than half the room "
                f"in {folder.parent}. Unpack it yourself, or set TMPDIR to a larger folder."
            )
        try:
            with zipfile.ZipFile(archive) as opened, self.path.open("wb") as file:
                shutil.copyfileobj(opened.open(member), file, 2**20)
        except _DAMAGE as error:
            raise InputError(
                f"{self.label} cannot be unpacked ({error}). It may be damaged: fetch it again."
            ) from None
