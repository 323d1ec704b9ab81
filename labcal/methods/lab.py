"""Changes to the lab's own details."""

from io import BytesIO

from labcal.accounts.models import Lab, User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting
from labcal.methods.editing import apply_edit
from labcal.methods.guards import require_reason

LOGO_SIZE = (900, 300)  # pixels: sharp in print at the size that reports give it
LARGEST_PICTURE = 25_000_000  # pixels


def edit_lab(
    user: User,
    reason: str,
    *,
    name: str,
    address: str,
    time_zone: str,
    paper: str,
    logo: bytes | None = None,
    seen: str | None = None,
) -> None:
    """`logo` is a PNG or JPEG file; empty bytes remove the logo, and None leaves it."""
    require(user, Right.MANAGE_LAB)
    values: dict[str, object] = {"name": name, "address": address, "time_zone": time_zone, "paper": paper}
    if logo is not None:
        values["logo"] = logo and _as_png(logo)
    with acting(user, reason):
        require_reason(reason)
        Lab(**values).clean_fields()
        apply_edit(Lab.current(), seen, **values)


def _as_png(data: bytes) -> bytes:
    """Drawn afresh, so that a file which would break a report is refused now."""
    from PIL import Image, ImageOps

    try:
        with Image.open(BytesIO(data), formats=["PNG", "JPEG"]) as opened:
            if opened.width * opened.height > LARGEST_PICTURE:
                raise Refused("The logo has more than 25 megapixels. Use a smaller picture.")
            image = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, SyntaxError, ValueError, Image.DecompressionBombError):
        raise Refused("The logo must be a whole PNG or JPEG picture.") from None
    image.thumbnail(LOGO_SIZE)
    image.save(png := BytesIO(), "PNG", optimize=True)
    return png.getvalue()
