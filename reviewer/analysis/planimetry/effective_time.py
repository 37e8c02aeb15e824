"""Areas outlined by hand, and the effective-time method worked from them alone.

Jordanoglou et al., Thorax 1995;50:240, checked their program this way with a digital planimeter.
Nothing here reads a signal or a marker, so the result is independent of the automatic one.

The dead-space part of the flow curve is not traced apart: it is cut from the operator's
tidal-volume outline at t0 + teff, so that it cannot go stale when an outline is edited. Where the
curve runs above the end-tidal level, area A counts nothing, and the automatic method a negative.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.analysis.planimetry.outlines import Outline, Plot
from reviewer.analysis.planimetry.polygon import clip, crossings, enclosed_area

# Areas A and U fill the rectangle under the end-tidal level. A careful trace does so within 1 %.
_RECTANGLE_TOLERANCE = 0.03


@dataclass(frozen=True)
class GuidedStep:
    """One thing that the guided mode asks for. Its outline is stored under `name`."""

    name: str
    label: str
    plot: Plot
    instruction: str
    is_level: bool = False
    optional: bool = False


# fmt: off
GUIDED_STEPS = (
    GuidedStep("end_tidal_level", "End-tidal level", "time",
               "Click the CO2 curve at the end of its plateau, just before it falls.",
               is_level=True),
    GuidedStep("area_a", "Area A, over the curve", "time",
               "From the foot of the upstroke, follow the CO2 curve until it meets the end-tidal "
               "level. Come back above that level and straight down to the foot. "
               "Only what lies under the level counts."),
    GuidedStep("area_u", "Area U, under the curve", "time",
               "From the foot of the upstroke, follow the CO2 curve to the end of expiration, "
               "where flow turns negative; if CO2 falls sooner, keep to the end-tidal level. "
               "Go straight down and come back below zero. Only what lies above zero counts."),
    GuidedStep("area_vt", "Tidal volume, under flow", "flow",
               "Follow the flow curve from the start of expiration to its end, and come back "
               "below zero. Only what lies above zero counts."),
    GuidedStep("inspired_level", "Inspired level (optional)", "time",
               "Only if CO2 does not return to zero: click the curve before the upstroke. "
               "That level becomes the baseline.",
               is_level=True, optional=True),
)
# fmt: on

PLANIMETER_MEASURES = (
    "vd_effective_ml",
    "alveolar_pco2_effective_mmhg",
    "vd_vt_effective",
    "vt_ml",
    "end_tidal_pco2_mmhg",
    "mixed_pco2_effective_mmhg",
    "te_s",
    "t0_s",
    "teff_s",
)


def counted_part(name: str, outlines: Mapping[str, Outline]) -> Floats:
    """The vertices of the part of an outline that counts.

    The operator need only follow the curve: areas A and U are cut off at the baseline and at the
    end-tidal level, and the tidal volume at zero flow.
    """
    vertices = outlines[name].vertices
    if name in ("area_a", "area_u"):
        vertices = clip(vertices, axis=1, low=_baseline(outlines))
    if name == "area_a" and "end_tidal_level" in outlines:
        vertices = clip(vertices, axis=1, high=outlines["end_tidal_level"].level)
    if name == "area_vt":
        vertices = clip(vertices, axis=1, low=0.0)
    return vertices


def _baseline(outlines: Mapping[str, Outline]) -> float:
    return outlines["inspired_level"].level if "inspired_level" in outlines else 0.0


def upright_side(vertices: Floats, side: Literal[0, -1]) -> float:
    """The time at which an outline's left (0) or right (-1) side stands.

    It is a mean over the side's height, since a hand wavers.
    """
    heights = np.interp(np.linspace(0.1, 0.7, 25), (0, 1), np.percentile(vertices[:, 1], (0, 100)))
    found = [row[side] for row in crossings(vertices, heights) if len(row)]
    return float(np.mean(found)) if found else math.nan


@dataclass(frozen=True)
class Construction:
    """The quantities of the paper's figure 1, as far as the outlines give them; else NaN."""

    baseline: float
    end_tidal: float
    area_a: float
    area_u: float
    tidal_volume: float
    start_s: float
    upstroke_s: float
    end_s: float
    flow_part: Floats

    @classmethod
    def of(cls, outlines: Mapping[str, Outline]) -> Self:
        def part(name: str) -> tuple[Floats, float]:
            vertices = counted_part(name, outlines) if name in outlines else np.empty((0, 2))
            return vertices, enclosed_area(vertices) or math.nan

        (over, area_a), (under, area_u), (flow, volume) = map(part, ("area_a", "area_u", "area_vt"))
        level = outlines.get("end_tidal_level")
        return cls(
            baseline=_baseline(outlines),
            end_tidal=level.level if level else math.nan,
            area_a=area_a,
            area_u=area_u,
            tidal_volume=volume,
            start_s=float(flow[:, 0].min()) if volume > 0 else math.nan,
            upstroke_s=upright_side(over, 0) if area_a > 0 else math.nan,
            end_s=upright_side(under, -1) if area_u > 0 else math.nan,
            flow_part=flow,
        )

    @property
    def height(self) -> float:
        return _positive(self.end_tidal - self.baseline)

    @property
    def front_s(self) -> float:
        """The time t0 + teff, at which the equivalent square wave rises (equation 1)."""
        return self.upstroke_s + self.area_a / self.height

    @property
    def dead_space_part(self) -> Floats:
        """The flow outline up to where the square wave rises. Its area is the dead space."""
        if math.isnan(self.front_s):
            return np.empty((0, 2))
        return clip(self.flow_part, axis=0, high=self.front_s)

    def measures(self) -> dict[str, float]:
        """The paper's results, worked from the traced areas."""
        vt, te = self.tidal_volume, _positive(self.end_s - self.start_s)
        # Equation 1: the effective time.
        teff = self.area_a / self.height
        # The dead space is the volume expired by t0 + teff, and cannot be the whole breath.
        vd = _positive(enclosed_area(self.dead_space_part))
        if not vd < vt * (1 - 1e-9):
            vd = math.nan
        # Equation 2: the effective expired PCO2, above the baseline.
        expired = self.area_u / te
        # Equation 3: the effective alveolar PCO2.
        alveolar = expired / (1 - vd / vt)
        return {
            "vd_effective_ml": vd,
            "alveolar_pco2_effective_mmhg": self.baseline + alveolar,
            "vd_vt_effective": vd / vt,
            "vt_ml": vt,
            "end_tidal_pco2_mmhg": self.end_tidal,
            "mixed_pco2_effective_mmhg": self.baseline + expired,
            "te_s": te,
            "t0_s": self.upstroke_s - self.start_s,
            "teff_s": teff,
        }

    def problems(self) -> list[str]:
        """Where the outlines contradict each other, in words for the operator."""
        found = []
        if self.end_tidal <= self.baseline:
            found.append("The end-tidal level has to lie above the baseline.")
        rectangle = self.height * _positive(self.end_s - self.upstroke_s)
        filled = (self.area_a + self.area_u) / rectangle
        if abs(filled - 1) > _RECTANGLE_TOLERANCE:
            found.append(
                f"A and U fill {filled:.0%} of the rectangle under the end-tidal level. "
                "Check that both follow the curve."
            )
        if self.tidal_volume > 0:
            flow_end_s = float(self.flow_part[:, 0].max())
            if self.front_s <= self.start_s or self.front_s >= flow_end_s:
                found.append("t0 + teff lies outside the flow outline. Outline the same breath.")
            slack_s = _RECTANGLE_TOLERANCE * (flow_end_s - self.start_s)
            if self.end_s < flow_end_s - slack_s:
                found.append("Area U ends before the flow outline does. Carry it to the end.")
            if self.end_s > flow_end_s + slack_s:
                found.append("Area U goes on after the flow outline. End it where flow does.")
        return found


def _positive(value: float) -> float:
    return value if value > 0 else math.nan


def planimeter_measures(outlines: Mapping[str, Outline]) -> Mapping[str, float | None] | None:
    """What the guided outlines give, by key of PLANIMETER_MEASURES; None if they give nothing."""
    measures = Construction.of(outlines).measures()
    if all(map(math.isnan, measures.values())):
        return None
    return {key: None if math.isnan(value) else value for key, value in measures.items()}
