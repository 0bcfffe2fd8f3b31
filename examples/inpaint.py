"""Inpaint a colour image of which half the pixels are lost, and some of the rest have a wrong colour.

An image is a tensor (rows, columns, 3), and a pixel is a tube. Writes the original, the damaged and the repaired image
side by side.
"""

import argparse

import numpy as np
from PIL import Image, ImageDraw

import fasttc


def street():
    """Houses at dusk."""
    rng = np.random.default_rng(1)
    image = Image.fromarray(np.linspace((40, 60, 130), (250, 170, 110), 240).astype(np.uint8)[:, None].repeat(320, 1))
    pen = ImageDraw.Draw(image)
    pen.ellipse((250, 15, 280, 45), fill=(250, 240, 200))
    for left in range(5, 320, 63):
        top = int(rng.integers(50, 130))
        pen.rectangle((left, top, left + 56, 240), fill=tuple(rng.integers(40, 150, 3).tolist()))
        for x in range(left + 6, left + 50, 17):
            for y in range(top + 10, 225, 24):
                pen.rectangle((x, y, x + 10, y + 14), fill=(255, 220, 120))
    return image


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("image", nargs="?", help="a picture to damage and repair (default: a drawn street)")
parser.add_argument("-o", "--output", default="inpainted.png")
args = parser.parse_args()
original = np.asarray(Image.open(args.image).convert("RGB") if args.image else street()) / 255

rng = np.random.default_rng(0)
kept = rng.random(original.shape[:2]) < 0.5
wrong = kept & (rng.random(kept.shape) < 0.05)
damaged = np.where(wrong[:, :, None], rng.random(original.shape), original) * kept[:, :, None]

repaired = fasttc.complete(damaged, kept, center=True, tol=1e-4).low_rank.clip(0, 1)

for name, picture in ("damaged", damaged), ("repaired", repaired):
    print(f"{name}: PSNR {-10 * np.log10(np.mean((picture - original) ** 2)):.1f} dB")
Image.fromarray((255 * np.hstack([original, damaged, repaired])).round().astype(np.uint8)).save(args.output)
print(f"wrote {args.output}")
