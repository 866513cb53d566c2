"""The project file: a ZIP of project.json and NumPy arrays. Nothing in it is pickled."""

import json
import math
import zipfile
import zlib
from pathlib import Path

import numpy as np

from sepstudio.engine.errors import SepstudioError
from sepstudio.io.atomic import atomic_file
from sepstudio.io.project.contents import Project
from sepstudio.io.project.encoding import Codec
from sepstudio.io.project.migration import VERSION, migrated
from sepstudio.io.project.records import from_record, to_record

SUFFIX = ".sepstudio"
FORMAT = "sepstudio-project"
_LARGEST, _LARGEST_INDEX = 2**31, 2**25
_INDEX = "project.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    TypeError,
    ValueError,
    AttributeError,
    RuntimeError,
    OverflowError,
)


def write_project(project: Project, path: Path) -> None:
    codec = Codec()
    record = {"format": FORMAT, "version": VERSION, **to_record(project, path.parent, codec)}
    if sum(array.nbytes for array in codec.arrays) > _LARGEST - _LARGEST_INDEX:
        raise SepstudioError(f"The project would be over {_LARGEST >> 30} GB. Remove some snapshots.")
    with atomic_file(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        archive.writestr(_INDEX, json.dumps(record | {"arrays": len(codec.arrays)}, indent=1), zipfile.ZIP_DEFLATED)
        for index, array in enumerate(codec.arrays):
            with archive.open(f"arrays/{index}.npy", "w") as file:
                np.lib.format.write_array(file, array, (1, 0), allow_pickle=False)


def read_project(path: Path) -> Project:
    try:
        with zipfile.ZipFile(path) as archive:
            sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
            if sum(sizes.values()) > _LARGEST or sizes[_INDEX] > _LARGEST_INDEX:
                raise SepstudioError(f"{path.name} is larger than a project can be. Check that it is the right file.")
            record = json.loads(archive.read(_INDEX))
            if record["format"] != FORMAT:
                raise ValueError("another format")
            if record["version"] > VERSION:
                raise SepstudioError(
                    f"{path.name} was saved by a newer Sepstudio (format {record['version']}; this one reads "
                    f"{VERSION}). Update Sepstudio to open it."
                )
            arrays = [_read_array(archive, f"arrays/{index}.npy") for index in range(record["arrays"])]
        return from_record(migrated(record), path.parent, Codec(arrays))
    except SepstudioError:
        raise
    except OSError as error:
        raise SepstudioError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from error
    except _DAMAGE as error:
        raise SepstudioError(
            f"{path.name} is damaged, or is not a Sepstudio project ({error}). Open a backup, or its recording."
        ) from error


def _read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(name) as file:
        np.lib.format.read_magic(file)
        shape, _, kind = np.lib.format.read_array_header_1_0(file)
        if math.prod(shape) * kind.itemsize > archive.getinfo(name).file_size:
            raise ValueError(f"{name} is cut short")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False)
