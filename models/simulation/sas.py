"""SAS's random numbers, with which the papers' generated examples come out exactly."""

import math

from cashcast.errors import InputError

# Those of RANUNI's congruential generator.
_MULTIPLIER = 397_204_094
_MODULUS = 2**31 - 1


class SasRandom:
    """One stream of RANUNI and RANNOR draws, as a whole data step shares it."""

    def __init__(self, seed: int) -> None:
        if not 0 < seed < _MODULUS:
            raise InputError(f"SAS's generator cannot take the seed {seed}. Give one from 1 to {_MODULUS - 1}.")
        self._state = int(seed)

    def uniform(self) -> float:
        """The next number between 0 and 1."""
        self._state = self._state * _MULTIPLIER % _MODULUS
        return self._state / _MODULUS

    def normal(self) -> float:
        """A standard normal, from the next two uniforms by Box and Muller's formula."""
        radius = math.sqrt(-2 * math.log(self.uniform()))
        return radius * math.cos(2 * math.pi * self.uniform())
