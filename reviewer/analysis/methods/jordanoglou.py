"""Effective time: the square wave that holds the same area as the time capnogram.

Jordanoglou et al., Thorax 1995;50:240-244. The paper reads end-tidal CO2 at zero flow, where an
analyser with a finite rise time is already falling. Here it comes from the end-tidal marker.
"""

from reviewer.analysis.breath.placement import Geometry
from reviewer.analysis.curve import Curve
from reviewer.analysis.methods.batch_results import Need, Sheet


def write_measures(geometry: Geometry, sheet: Sheet) -> None:
    times, inspired = geometry.times, geometry.co2.inspired_mmhg
    in_time = geometry.memo.of("in time", lambda: Curve(geometry.traces.time_s, geometry.excess.y))
    under = in_time.area - in_time.area_to(times["phase2_start"])
    teff_s = times["end"] - times["phase2_start"] - under / geometry.height
    effective = under / sheet["te_s"]
    dead_space_ml = geometry.position_at.at(times["phase2_start"] + teff_s)
    ratio = dead_space_ml / geometry.length

    below_end_tidal = Need(teff_s >= 0, "The curve lies mostly above its end-tidal level.")
    sheet.write(sheet.upstroke, below_end_tidal, teff_s=teff_s)
    # Without flow, the time before the upstroke is unknown.
    sheet.write(
        sheet.flow,
        sheet.upstroke,
        t0_s=times["phase2_start"] - times["start"],
        mixed_pco2_effective_mmhg=inspired + effective,
    )
    sheet.write(
        sheet.flow,
        sheet.upstroke,
        below_end_tidal,
        vd_effective_ml=dead_space_ml,
        vd_vt_effective=ratio,
        alveolar_pco2_effective_mmhg=inspired + effective / (1 - ratio),
    )
