"""The volumes, times, gas levels and ventilation of a breath, which belong to no one paper."""

from reviewer.analysis.breath.marked import MarkedBreaths, known
from reviewer.analysis.methods.batch_results import BatchResults

_ML_PER_L = 1000


def calculate(breaths: MarkedBreaths, results: BatchResults) -> None:
    traces, co2, has = breaths.traces, breaths.co2, breaths.has
    vt, te, rate = breaths.vt, breaths.te, breaths.rate_per_min
    dry_mmhg = breaths.settings.dry_pressure_mmhg

    mixed_pco2 = breaths.pco2_of(breaths.mixed_fraction)
    # All the CO2 that passes the sensor each way, the inspired level included.
    co2_out = breaths.vco2 + vt * co2.inspired_mmhg / dry_mmhg
    co2_in = traces.co2.inspired_area / dry_mmhg
    # The time in which half of VT leaves tells a ventilator's decaying flow from quiet breathing.
    half_volume_s = breaths.time_at.at(vt / 2) - breaths.marker_s["start"]
    alveolar_vt = vt - breaths.marker_ml["fowler"]

    results.add(
        te_s=te, end_tidal_pco2_mmhg=co2.end_tidal_mmhg, inspired_pco2_mmhg=co2.inspired_mmhg
    )
    results.add(
        vt_ml=vt,
        vco2_ml=breaths.as_reported(co2_out),
        mixed_pco2_mmhg=mixed_pco2,
        half_volume_time_ratio=half_volume_s / te,
        requires=[has.flow],
    )
    results.add(arterial_pco2_mmhg=breaths.arterial_pco2_mmhg, requires=[has.arterial_pco2])
    results.add(arterial_po2_mmhg=breaths.arterial_po2_mmhg, requires=[has.arterial_po2])

    # The inspiration before the breath.
    has_inspiration = [has.inspiratory_flow, has.inspiration]
    results.add(ti_s=traces.inspiratory_time_s, requires=has_inspiration)
    results.add(vti_ml=traces.inspired_volume_ml, requires=[has.flow, *has_inspiration])
    results.add(
        vco2_net_ml=breaths.as_reported(co2_out - co2_in),
        requires=[
            has.flow,
            *has_inspiration,
            known(co2_in, "CO2 is missing during the inspiration."),
        ],
    )

    # What a minute of such breaths would give.
    results.add(rate_per_min=rate, requires=[has.inspiration])
    results.add(
        minute_ventilation_l_per_min=vt * rate / _ML_PER_L,
        vco2_ml_per_min=breaths.as_reported(breaths.vco2) * rate,
        requires=[has.flow, has.inspiration],
    )
    results.add(
        alveolar_ventilation_l_per_min=alveolar_vt * rate / _ML_PER_L,
        requires=[has.flow, has.inspiration, has.upstroke, has.fowler_front],
    )
