"""DLMA's neural network: fully connected ReLU layers, trained by RMSprop."""

from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

RMS_DECAY = 0.9
RMS_EPSILON = 1e-7
# Without it, a dead unit's mean square decays into denormal numbers, which are slow.
LEAST_SQUARE = 1e-30


class Network:
    """All parameters lie in one vector, so a copy or an optimiser step is a few NumPy calls."""

    def __init__(self, sizes: tuple[int, ...], dtype: type = np.float32) -> None:
        self.__setstate__((sizes, np.zeros(sum((a + 1) * b for a, b in pairwise(sizes)), dtype)))

    def __getstate__(self) -> tuple[tuple[int, ...], Floats]:
        """The layers are views, which a copy would turn into arrays of their own."""
        return self._sizes, self.parameters

    def __setstate__(self, state: tuple[tuple[int, ...], Floats]) -> None:
        self._sizes, self.parameters = state
        self.layers: list[tuple[Floats, Floats]] = []
        start = 0
        for inputs, outputs in pairwise(self._sizes):
            block = self.parameters[start : start + (inputs + 1) * outputs].reshape(-1, outputs)
            self.layers.append((block[:-1], block[-1]))
            start += block.size
        self._zero: Floats = np.zeros((), self.parameters.dtype)

    def randomise(self, random: np.random.Generator) -> None:
        """He initialisation."""
        for weights, _ in self.layers:
            weights[:] = random.normal(0, np.sqrt(2 / len(weights)), weights.shape)

    def activations(self, inputs: Floats) -> list[Floats]:
        """Return the inputs and each layer's outputs, for one input or a batch of rows."""
        found = [inputs]
        for weights, biases in self.layers:
            if len(found) > 1:
                np.maximum(inputs, self._zero, out=inputs)
            inputs = inputs.dot(weights)
            inputs += biases
            found.append(inputs)
        return found

    def backpropagate(self, activations: list[Floats], slopes: Floats, gradient: "Network") -> None:
        """Fill `gradient`, given the slope of the loss at each output of a batch."""
        ones = np.ones(len(slopes), slopes.dtype)
        for layer in reversed(range(len(self.layers))):
            by_weight, by_bias = gradient.layers[layer]
            activations[layer].T.dot(slopes, out=by_weight)
            ones.dot(slopes, out=by_bias)
            if layer:
                slopes = slopes.dot(self.layers[layer][0].T)
                slopes *= activations[layer] > 0


class RmsProp:
    def __init__(self, parameters: Floats, rate: float) -> None:
        self._parameters = parameters
        self._rate = rate
        self._mean_square = np.zeros_like(parameters)
        self._scratch = np.zeros_like(parameters)

    def step(self, gradient: Floats) -> None:
        mean_square, scratch = self._mean_square, self._scratch
        np.square(gradient, out=scratch)
        scratch *= 1 - RMS_DECAY
        scratch += LEAST_SQUARE
        mean_square *= RMS_DECAY
        mean_square += scratch
        np.sqrt(mean_square, out=scratch)
        scratch += RMS_EPSILON
        np.divide(gradient, scratch, out=scratch)
        scratch *= self._rate
        self._parameters -= scratch
