"""Writes the fuzzer's first inputs into a folder."""

import sys
from pathlib import Path

import numpy as np

folder = Path(sys.argv[1])
folder.mkdir(parents=True)
values = np.arange(30).reshape(2, 5, 3)
for dtype in ("<f2", ">f4", "<f8", ">c8", "|u1", "<i8", "|b1", "<U3"):
    np.save(folder / dtype[1:], values.astype(dtype))
with open(folder / "fortran", "wb") as file:
    np.lib.format.write_array(file, np.asfortranarray(values), (3, 0))
np.savez(folder / "stored", values[0], rate=1)
np.savez_compressed(folder / "deflated", a=values)
texts = [
    "title\n# note\n1.5,2,3\n4,5e1,6\n",
    'sep=;\r\n"1,5";2;3\r\n4;\u22125;6\r\n',
    ",0,1\n0,(1+2j),3\n1,4,5\n",
    "1\t2\n3 4\n",
]
for number, text in enumerate(texts):
    for encoding in ("utf-8-sig", "utf-16"):
        (folder / f"{number}-{encoding}").write_text(text, encoding)
