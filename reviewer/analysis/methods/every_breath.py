"""Volumes, times and gas levels that belong to no one paper."""

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.analysis.breath.placement import Geometry
from reviewer.analysis.methods.batch_results import NO_ARTERIAL_PCO2, Sheet, known
from reviewer.analysis.settings import BloodGas


def _arterial(samples: list[tuple[BloodGas, float | None]], start_s: Floats) -> Floats:
    """The value of the nearest sample whose window holds each breath; timed ones come first."""
    values = np.full(len(start_s), np.nan)
    nearest_s = np.full(len(start_s), np.inf)
    for gas, value in samples:
        if value is None:
            continue
        distance_s = np.inf if gas.time_s is None else abs(start_s - gas.time_s)
        applies = (
            (start_s >= gas.span_s[0]) & (start_s <= gas.span_s[1]) & (distance_s <= nearest_s)
        )
        values[applies] = value
        nearest_s = np.where(applies, distance_s, nearest_s)
    return values


def write_measures(geometry: Geometry, sheet: Sheet) -> None:
    traces, co2, vt_ml = geometry.traces, geometry.co2, geometry.length
    start_s = geometry.times["start"]
    te_s = geometry.times["end"] - start_s
    rate_per_min = 60 / (te_s + traces.inspiratory_time_s)
    expired = geometry.excess.area + co2.inspired_mmhg * vt_ml

    sheet.write(
        te_s=te_s, end_tidal_pco2_mmhg=co2.end_tidal_mmhg, inspired_pco2_mmhg=co2.inspired_mmhg
    )
    sheet.write(sheet.inspiration, rate_per_min=rate_per_min)
    inspiration = (sheet.inspiratory_flow, sheet.inspiration)
    sheet.write(*inspiration, ti_s=traces.inspiratory_time_s)
    sheet.write(sheet.flow, *inspiration, vti_ml=traces.inspired_volume_ml)
    sheet.write(
        sheet.flow,
        *inspiration,
        known(traces.co2.inspired_area, "CO2 is missing during the inspiration."),
        vco2_net_ml=sheet.gas_volume_ml(expired - traces.co2.inspired_area),
    )
    sheet.write(
        sheet.flow,
        vt_ml=vt_ml,
        vco2_ml=sheet.gas_volume_ml(expired),
        mixed_pco2_mmhg=expired / vt_ml,
        half_volume_time_ratio=(geometry.time_at.at(vt_ml / 2) - start_s) / te_s,
    )
    sheet.write(
        sheet.flow,
        sheet.inspiration,
        minute_ventilation_l_per_min=vt_ml * rate_per_min / 1000,
        vco2_ml_per_min=sheet.gas_volume_ml(geometry.excess.area) * rate_per_min,
    )
    sheet.write(
        sheet.flow,
        sheet.inspiration,
        sheet.upstroke,
        sheet.front,
        alveolar_ventilation_l_per_min=(vt_ml - geometry.positions["fowler"]) * rate_per_min / 1000,
    )
    gases = sheet.settings.blood_gases
    pco2 = _arterial([(gas, gas.pco2_mmhg) for gas in gases], start_s)
    po2 = _arterial([(gas, gas.po2_mmhg) for gas in gases], start_s)
    sheet.write(known(pco2, NO_ARTERIAL_PCO2), arterial_pco2_mmhg=pco2)
    sheet.write(known(po2, "No arterial PO2 applies to this breath."), arterial_po2_mmhg=po2)
