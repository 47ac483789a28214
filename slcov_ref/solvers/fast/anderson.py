"""Anderson acceleration of a fixed-point iteration ``M <- M + f(M)``."""

import numpy as np

from slcov_ref.linalg import Array


class Anderson:
    """Extrapolate from the last few steps, and fall back on the plain step where that goes wrong."""

    def __init__(self, length: int, memory: int) -> None:
        # Differences need few digits, and float32 halves the memory they take and move.
        self._step_changes = np.empty((memory, length), dtype=np.float32)
        self._image_changes = np.empty((memory, length), dtype=np.float32)
        self._gram = np.zeros((memory, memory))
        self._overlaps = np.zeros(memory)
        self.reset()

    def reset(self) -> None:
        """Forget the past, as is needed when the map changes."""
        self._count = 0
        self._last: tuple[Array, Array, float] | None = None

    def next_point(self, image: Array, step: Array) -> Array:
        """Return the next point, given the plain one ``image = M + step``."""
        flat = step.ravel().astype(np.float32, copy=False)
        length = float(np.linalg.norm(flat))
        last, self._last = self._last, (image, flat, length)
        if last is None:
            return image
        last_image, last_step, last_length = last
        if self._count and not length <= 2 * last_length:
            self.reset()
            return last_image
        slot = self._count % len(self._gram)
        self._count += 1
        used = min(self._count, len(self._gram))
        change = np.subtract(flat, last_step, out=self._step_changes[slot])
        np.subtract(image.ravel(), last_image.ravel(), out=self._image_changes[slot], casting="same_kind")
        self._gram[slot, :used] = self._gram[:used, slot] = self._step_changes[:used] @ change
        self._overlaps[:used] += self._gram[slot, :used]
        self._overlaps[slot] = change @ flat
        gram = self._gram[:used, :used]
        # The second term keeps the weights small where the iteration merely drifts.
        ridge = 1e-5 * np.trace(gram) + 1e-6 * length**2 + 1e-37
        weights = np.linalg.solve(gram + ridge * np.eye(used), self._overlaps[:used])
        point: Array = image - (weights.astype(np.float32) @ self._image_changes[:used]).reshape(image.shape)
        return point
