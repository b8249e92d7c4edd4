"""What is known of survival times that were rounded to whole months or years."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from renalflow.methods.base import Floats
from renalflow.methods.kaplan_meier import Sample

_STARTS = {"down": 0.0, "nearest": -0.5, "up": -1.0}


@dataclass(frozen=True)
class Rounding:
    """Times were rounded this `way` to multiples of `unit`, which is in years."""

    way: Literal["down", "nearest", "up"]
    unit: float

    @property
    def start(self) -> float:
        """From a recorded time to the start of the interval that it stands for."""
        return _STARTS[self.way] * self.unit

    def bounds(self, time: Floats) -> tuple[Floats, Floats]:
        """The least and the greatest time that is recorded so. Rounded up, 0 counts as the first unit."""
        start = time + self.start
        least = np.where(start > 1e-6 * self.unit, start, 0.0)
        return least, (least if self.way == "up" else start) + self.unit

    def entry(self, sample: Sample) -> Floats:
        """A late entrant is at risk from the end of the unit of entry, since one who leaves within it is not seen.

        An entry of 0 is onset itself.
        """
        return np.where(sample.entry > 0, self.bounds(sample.entry)[1], 0.0)

    def actuarial(self, sample: Sample) -> Sample:
        """The sample whose Kaplan-Meier curve is the actuarial life table: half of those censored see a unit out."""
        least, greatest = self.bounds(sample.time)
        early, entry = sample.count * (1 - sample.event) / 2, np.minimum(self.entry(sample), least)
        counts = np.r_[early, sample.count - early]
        return Sample.of(np.r_[least, greatest], np.r_[0 * early, sample.event], np.r_[entry, entry], counts)

    def stops_at_longest(self, sample: Sample) -> bool:
        """Whether follow-up evidently stopped at exactly the longest time, as in a study of the first five years.

        Rounded down, that unit then has no events. Rounded up, over twice as many are censored in it as in the one
        before. To the nearest, it is the middle of its unit either way.
        """
        before_longest = np.round((sample.time.max() - sample.time) / self.unit)
        censored = sample.count * (1 - sample.event)
        if self.way == "down":
            return not (sample.count * sample.event)[before_longest == 0].any()
        return self.way == "up" and bool(censored[before_longest == 0].sum() > 2 * censored[before_longest == 1].sum())

    def censored_at(self, sample: Sample) -> Floats:
        """The middle of each row's unit, as in an actuarial life table, unless follow-up stopped at an exact time.

        The unit's start would leave out time in which a death would have been counted, and so overstate the hazard.
        """
        least, greatest = self.bounds(sample.time)
        exact = (sample.time == sample.time.max()) & (sample.time > 0) & self.stops_at_longest(sample)
        exact |= (sample.time == 0) & (self.way == "up")
        return np.where(exact, sample.time, (least + greatest) / 2)
