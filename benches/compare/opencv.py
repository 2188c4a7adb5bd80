"""OpenCV's way from a raw frame to YUYV, on one thread and into buffers made once.

Arguments: a file of 12-bit codes, its width, its black level, and the colour matrix.
A recipe's name on standard input is answered with the nanoseconds that a frame takes.
"""

import sys
import time
from collections.abc import Callable

import cv2
import numpy as np

FRAMES = 8


def recipes(
    path: str, width: int, black: int, matrix: list[float]
) -> dict[str, Callable[[], None]]:
    raw = np.fromfile(path, dtype="<u2").reshape(-1, width)
    mosaic = np.empty(raw.shape, np.uint8)
    rgb = np.empty((*raw.shape, 3), np.uint8)
    mixed = np.empty_like(rgb)
    yuyv = np.empty((*raw.shape, 2), np.uint8)
    scale = 255 / (4095 - black)
    weights = np.array(matrix, np.float32).reshape(3, 3)
    curve = (255 * np.linspace(0, 1, 256) ** (1 / 2.2)).astype(np.uint8)

    def demosaic() -> None:
        cv2.convertScaleAbs(raw, mosaic, scale, -black * scale)
        cv2.cvtColor(mosaic, cv2.COLOR_BayerRGGB2RGB, rgb)

    def least() -> None:
        demosaic()
        cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_YUYV, yuyv)

    def full() -> None:
        demosaic()
        cv2.transform(rgb, weights, mixed)
        cv2.LUT(mixed, curve, rgb)
        cv2.cvtColor(rgb, cv2.COLOR_RGB2YUV_YUYV, yuyv)

    return {"least": least, "full": full}


def nanoseconds(recipe: Callable[[], None]) -> int:
    recipe()
    start = time.thread_time_ns()
    for _ in range(FRAMES):
        recipe()
    return (time.thread_time_ns() - start) // FRAMES


def main() -> None:
    cv2.setNumThreads(1)
    path, width, black, matrix = sys.argv[1:]
    known = recipes(path, int(width), int(black), [float(n) for n in matrix.split(",")])
    for line in sys.stdin:
        name = line.strip()
        answer = cv2.__version__ if name == "version" else nanoseconds(known[name])
        print(answer, flush=True)


if __name__ == "__main__":
    main()
