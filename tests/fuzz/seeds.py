"""Writes the first inputs for input.c into a new folder: small valid files of many kinds.

Usage: python seeds.py FOLDER
"""

import json
import sys
from pathlib import Path

import numpy as np
from PIL import Image

folder = Path(sys.argv[1])
folder.mkdir(parents=True)

# NumPy's files
values = np.arange(30).reshape(2, 5, 3)
for dtype in ("<f2", ">f4", "<f8", ">c8", "|u1", "<i8", "|b1", "<U3"):
    np.save(folder / dtype[1:], values.astype(dtype))
with open(folder / "fortran", "wb") as file:
    np.lib.format.write_array(file, np.asfortranarray(values), (3, 0))
np.savez(folder / "stored", values[0], rate=1)
np.savez_compressed(folder / "deflated", a=values)

# Text, with each kind of separator and heading
texts = [
    "title\n# note\n1.5,2,3\n4,5e1,6\n",
    'sep=;\r\n"1,5";2;3\r\n4;\u22125;6\r\n',
    ",0,1\n0,(1+2j),3\n1,4,5\n",
    "1\t2\n3 4\n",
]
for number, text in enumerate(texts):
    for encoding in ("utf-8-sig", "utf-16"):
        (folder / f"{number}-{encoding}").write_text(text, encoding)

# safetensors
entry = {"dtype": "BF16", "shape": [5, 3], "data_offsets": [0, 30]}
header = json.dumps({"a": entry, "b": {**entry, "shape": [15]}}).encode()
(folder / "safetensors").write_bytes(len(header).to_bytes(8, "little") + header + bytes(30))

# Pictures, and their notes alone
pixels = (np.arange(17 * 16 * 3) % 251).astype("u1").reshape(17, 16, 3)
np.save(folder / "pixels", pixels // 99 + pixels[..., :1])
exif = Image.Exif()
exif.update({11000: 8000, 11010: 10, 11020: 2, 11030: 4, 11040: 17, 11070: 0.25})
(folder / "exif").write_bytes(exif.tobytes()[6:])  # from its TIFF header on
for kind in ("png", "jpeg"):
    Image.fromarray(pixels[..., 0]).save(folder / kind, kind, exif=exif)
(folder / "note").write_text("format_version=2 hop=3 window=1,3:1,2,1 range=0,1 preset=kaldi")

# Figures, as input.c draws them: axes with noise inside and a colour bar, on white and on black
for paper in (255, 0):
    rectangles = [(4, 8, 8, 16, 255 - paper, 0), (5, 9, 9, 17, 60, 120), (4, 8, 50, 6, 90, 9)]
    (folder / f"figure-{paper}").write_bytes(bytes([50, 60, paper, *np.ravel(rectangles)]))
