"""Read a picture, and write its segments."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from gpubridge.errors import InputError, silenced
from gpubridge.io.atomic import replacing

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF", "WEBP", "PPM")
_BOUNDARY = (255, 214, 0)
_GAP = 8  # pixels between the two panels


def read_picture(
    path: Path, check_size: Callable[[int, int], object]
) -> tuple[np.ndarray, np.ndarray]:
    """Colours and grey levels, from 0 to 255. `check_size` sees the size before anything is decoded."""
    with path.open("rb") as file, silenced():
        try:
            opened = Image.open(file, formats=_FORMATS)
            check_size(opened.height, opened.width)
            picture = ImageOps.exif_transpose(opened)
            if picture.mode[0] in "IF":  # Pillow would clip these to white
                picture = _in_eight_bits(picture)
            white = Image.new("RGBA", picture.size, "white")
            flat = Image.alpha_composite(white, picture.convert("RGBA"))
        except InputError:
            raise
        except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
            fault = str(error)
            if isinstance(error, Image.UnidentifiedImageError):
                fault = f"it is not one of {', '.join(_FORMATS)}"
            raise InputError(f"{path}: can't read the picture: {fault}") from None
    return np.asarray(flat.convert("RGB")), np.asarray(flat.convert("L"))


def _in_eight_bits(picture: Image.Image) -> Image.Image:
    deep = np.asarray(picture, float)
    shares = (deep - deep.min()) / (np.ptp(deep) or 1)
    return Image.fromarray(np.uint8(np.rint(255 * shares)))


def write_segments(colours: np.ndarray, segments: np.ndarray, path: Path) -> None:
    """The picture with the boundaries on it, beside each segment in its mean colour."""
    flat = segments.ravel()
    totals = [np.bincount(flat, channel) for channel in colours.reshape(-1, 3).T]
    means = np.stack(totals, axis=1) / np.bincount(flat)[:, None]
    boundary = np.zeros(segments.shape, bool)
    boundary[1:] |= segments[1:] != segments[:-1]
    boundary[:, 1:] |= segments[:, 1:] != segments[:, :-1]
    gap = np.full((len(segments), _GAP, 3), 255)
    outlined = np.where(boundary[..., None], _BOUNDARY, colours)
    panels = np.concatenate([outlined, gap, means[segments].round()], axis=1)
    with replacing(path) as file:
        Image.fromarray(panels.astype(np.uint8)).save(file, "PNG")
