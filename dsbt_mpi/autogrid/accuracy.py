"""What `method.accuracy` asks of the choices."""

import enum

YIELD_ERROR = 0.01  # what the normal accuracy promises in yields and cross sections


class Accuracy(enum.StrEnum):
    DRAFT = "draft"
    NORMAL = "normal"
    FINE = "fine"

    @property
    def error(self) -> float:
        """The errors that it aims at, over those of the normal accuracy."""
        return {"draft": 5.0, "normal": 1.0, "fine": 0.1}[self]

    @property
    def step(self) -> float:
        """The factor on the radial step. Errors go as its fourth power, but the cusp bounds that of a draft."""
        return {"draft": 1.2, "normal": 1.0, "fine": 0.6}[self]

    @property
    def share(self) -> float:
        """The factor on a probability that may be reflected or lost: errors go as its root."""
        return self.error**2

    @property
    def mask_widths(self) -> float:
        """What is added to each distance from a border, in its widths: one changes the mask's tail a hundredfold."""
        return {"draft": -0.4, "normal": 0.0, "fine": 0.6}[self]
