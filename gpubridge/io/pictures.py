"""Read a picture, and write its segments."""

import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from gpubridge.errors import InputError
from gpubridge.io.atomic import replacing

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP", "PPM")
_BOUNDARY = (255, 214, 0)
_GAP = 8  # pixels between the two panels


def read_picture(
    path: Path, check_size: Callable[[int, int], object]
) -> tuple[np.ndarray, np.ndarray]:
    """Colours and grey levels, from 0 to 255. `check_size` sees the size before anything is decoded."""
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            opened = Image.open(file, formats=_FORMATS)
            check_size(opened.height, opened.width)
            picture = ImageOps.exif_transpose(opened)
            if picture.mode[0] in "IF":  # Pillow would clip these to white
                deep = np.asarray(picture, float)
                picture = Image.fromarray(
                    np.uint8(np.rint(255 * (deep - deep.min()) / (np.ptp(deep) or 1)))
                )
            flat = Image.alpha_composite(
                Image.new("RGBA", picture.size, "white"), picture.convert("RGBA")
            )
        except InputError:
            raise
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
            kinds = (
                f"it is not one of {', '.join(_FORMATS)}"
                if isinstance(error, Image.UnidentifiedImageError)
                else error
            )
            raise InputError(f"{path}: can't read the picture: {kinds}") from None
    return np.asarray(flat.convert("RGB")), np.asarray(flat.convert("L"))


def write_segments(colours: np.ndarray, segments: np.ndarray, path: Path) -> None:
    """The picture with the boundaries on it, beside each segment in its mean colour."""
    flat = segments.ravel()
    means = np.stack(
        [np.bincount(flat, channel) / np.bincount(flat) for channel in colours.reshape(-1, 3).T],
        axis=1,
    )
    boundary = np.zeros(segments.shape, bool)
    boundary[1:] |= segments[1:] != segments[:-1]
    boundary[:, 1:] |= segments[:, 1:] != segments[:, :-1]
    gap = np.full((len(segments), _GAP, 3), 255)
    panels = np.concatenate(
        [np.where(boundary[..., None], _BOUNDARY, colours), gap, means[segments].round()], axis=1
    )
    with replacing(path) as file:
        Image.fromarray(panels.astype(np.uint8)).save(file, "PNG")
