"""Write the pictures of paper for the docs, from the synthetic demo. It needs pdftoppm."""

import os
import subprocess
import tempfile
from pathlib import Path

from PIL import Image

from holterview.app.cli import main as holterview

IMAGES = Path(__file__).parents[1] / "docs" / "images"
PICTURES = {
    "report": (["report", "demo"], (1, 2)),
    "disclosure": (["print", "demo", "--from", "14:00", "--to", "14:30"], (1,)),
}
"""Each picture's command, and the pages that it shows side by side."""
DPI = 90
BORDER_PX = 6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["HOLTERVIEW_HOME"] = folder  # none of the user's notes
        pdf = Path(folder, "paper.pdf")
        for name, (command, numbers) in PICTURES.items():
            if status := holterview([*command, "-o", str(pdf), "--paper", "a4"]):
                raise SystemExit(status)
            pages = [_page(pdf, number) for number in numbers]
            width, height = (side + BORDER_PX for side in pages[0].size)
            size = (len(pages) * width + BORDER_PX, height + BORDER_PX)
            sheet = Image.new("RGB", size, "lightgrey")
            for index, page in enumerate(pages):
                sheet.paste(page, (BORDER_PX + index * width, BORDER_PX))
            sheet.quantize(200, Image.Quantize.MAXCOVERAGE).save(
                IMAGES / f"{name}.png", optimize=True
            )


def _page(pdf: Path, number: int) -> Image.Image:
    """Rasterise finely and shrink, since pdftoppm widens every thin line to a pixel."""
    flags = ["-r", str(4 * DPI), "-f", str(number), "-l", str(number), "-singlefile"]
    subprocess.run(["pdftoppm", *flags, str(pdf), str(pdf.with_suffix(""))], check=True)
    with Image.open(pdf.with_suffix(".ppm")) as image:
        return image.reduce(4)
