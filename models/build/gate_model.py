"""Fits a product of logistic chances by Fisher scoring, with a little shrinkage towards zero."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Values = NDArray[np.float64]

SHRINKAGE = 0.5
MOST_ROUNDS = 100
LEAST_GAIN_NATS = 0.01


@dataclass
class Gate:
    # Each is `question.feature`.
    names: list[str]
    weights: Values

    @classmethod
    def unfitted(cls, names: list[str]) -> "Gate":
        return cls(names, np.array([2.0 * name.endswith(".bias") for name in names]))

    def answers(self, features: Values) -> tuple[Values, Values]:
        """Each row's chance, and for each feature the chance of its own question."""
        questions = np.array([name.split(".")[0] for name in self.names])
        chances, own = np.ones(len(features)), np.empty_like(features)
        for question in set(questions):
            columns = questions == question
            answer = np.exp(-np.logaddexp(0, -features[:, columns] @ self.weights[columns]))
            chances, own[:, columns] = chances * answer, answer[:, None]
        return chances.clip(1e-12, 1 - 1e-9), own

    def loss(self, features: Values, is_right: Values, counts: Values) -> float:
        chances = self.answers(features)[0]
        misfit = -counts @ np.log(np.where(is_right, chances, 1 - chances))
        return float(misfit + SHRINKAGE * self.weights @ self.weights / 2)

    def fitted(self, features: Values, is_right: Values, counts: Values) -> "Gate":
        gate, loss = self, self.loss(features, is_right, counts)
        for _ in range(MOST_ROUNDS):
            chances, own = gate.answers(features)
            slopes = features * (1 - own)
            information = (slopes.T * (counts * chances / (1 - chances))) @ slopes + SHRINKAGE * np.eye(
                len(self.names)
            )
            pull = slopes.T @ (counts * (is_right - chances) / (1 - chances)) - SHRINKAGE * gate.weights
            step = np.linalg.solve(information, pull)
            tries = [Gate(self.names, gate.weights + step / 2**halvings) for halvings in range(12)]
            better = next(
                (own for own in tries if own.loss(features, is_right, counts) < loss - LEAST_GAIN_NATS), None
            )
            if better is None:
                break
            gate, loss = better, better.loss(features, is_right, counts)
        return gate
