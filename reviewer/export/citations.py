"""The papers that the Methods paragraph cites, and the measures for which it cites them."""

# Each source by the name that the text gives it. Those that the text names are listed after it.
REFERENCES = {
    "Anderson and Breen 2000": "Anderson CT, Breen PH. Carbon dioxide kinetics and capnography "
    "during critical care. Crit Care 2000;4:207-215.",
    "Arnold 1996": "Arnold JH, Thompson JE, Arnold LW. Single breath CO2 analysis: description and "
    "validation of a method. Crit Care Med 1996;24:96-102.",
    "Bland and Altman 1986": "Bland JM, Altman DG. Lancet 1986;i:307-310.",
    "Bland and Altman 2007": "Bland JM, Altman DG. J Biopharm Stat 2007;17:571-582.",
    "Giannella-Neto 1989": "Giannella-Neto A et al. Estimates of mean alveolar gas in patients "
    "with chronic airways obstruction. Eur Respir J 1989;2:451-460.",
    "Greenhouse and Geisser 1959": "Greenhouse SW, Geisser S. Psychometrika 1959;24:95-112.",
    "Jordanoglou 1995": "Jordanoglou J et al. Thorax 1995;50:240-244.",
    "Koulouris 2001": "Koulouris NG et al. Noninvasive measurement of mean alveolar carbon dioxide "
    "tension and Bohr's dead space during tidal breathing. Eur Respir J 2001;17:1167-1174.",
    "Respir Res 2019": "Diagnostic accuracy of capnovolumetry for the identification of airway "
    "obstruction. Respir Res 2019, doi:10.1186/s12931-019-1067-1.",
    "Romero 1997": "Romero PV et al. Physiologically based indices of volumetric capnography in "
    "patients receiving mechanical ventilation. Eur Respir J 1997;10:1309-1315.",
    "Shrout and Fleiss 1979": "Shrout PE, Fleiss JL. Psychol Bull 1979;86:420-428.",
    "Sinha 2009": "Sinha P et al. Ventilatory ratio: a simple bedside measure of ventilation. "
    "Br J Anaesth 2009;102:692-697.",
    "Sun 2002": "Sun et al. Am J Respir Crit Care Med 2002, doi:10.1164/rccm.2202033.",
    "Tusman 2011": "Tusman G et al. Validation of Bohr dead space measured by volumetric "
    "capnography. Intensive Care Med 2011, doi:10.1007/s00134-011-2164-x.",
    "Tusman 2013": "Tusman G et al. Reference values for volumetric capnography-derived "
    "non-invasive parameters in healthy individuals. J Clin Monit Comput 2013;27:281-288.",
    "Zou 2013": "Zou GY. Stat Methods Med Res 2013;22:630-642.",
}
CITED_METHODS = {
    "arnold": "the phases of the capnogram and what follows from them (Arnold 1996)",
    "jordanoglou": "the effective-time method (Jordanoglou 1995)",
    "koulouris": "the curve of cumulative CO2 against volume (Koulouris 2001)",
    "tusman": "the inflection and the midpoint of phase III (Tusman 2011), found with the "
    "program's own model of the curve",
    "giannella": "estimates of alveolar gas (Giannella-Neto 1989)",
}
# The method behind each measure that is made from another method's results.
DERIVED_FROM = {
    **dict.fromkeys(("alveolar_ventilation_l_per_min", "vt_alveolar_ml", "kpiv"), "arnold"),
    **dict.fromkeys(("slope3_normalised_times_vt", "alpha_angle_deg"), "arnold"),
    **dict.fromkeys(("vt_alveolar_inflection_ml", "vd_alveolar_midpoint_ml"), "tusman"),
    "vd_alveolar_ratio_enghoff": "arnold",
    "vd_alveolar_ratio_midpoint": "tusman",
}
CITED_INDICES = {
    "vd_alveolar_ratio_enghoff": "Enghoff's alveolar VD/VT (Anderson and Breen 2000)",
    "vd_alveolar_ratio_midpoint": "Bohr's alveolar VD/VT (Tusman 2013)",
    "kpiv": "the capnographic index KPIv (Respir Res 2019)",
    "efficiency": "Fletcher's efficiency (Romero 1997)",
    "alpha_angle_deg": "the alpha angle on axes where 1 mmHg is as long as 1 mL (Respir Res 2019)",
    "ve_vco2": "VE/VCO2 (Sun 2002)",
    "ventilatory_ratio": "the ventilatory ratio (Sinha 2009)",
}
