"""What the files of oilfields, geothermal plants, groundwater and surveys mean by their units."""

import re

#: Letter case tells these from others. To pint, D is the debye.
EXACT = {"D": "darcy", "mPa": "mPa", "mbar": "mbar", "ML": "megaliter", "MM": "mm"}
#: By what pint calls them. To pint, cp is the cup, bbl 31.5 gallons and Min a million inches.
_ALIKE = {
    "millidarcy": "md mdarcy",
    "microdarcy": "ud µd μd",
    "nanodarcy": "nd",
    "darcy": "darcy darcys darcies",
    "centipoise": "cp cps",
    "Pa": "pa",
    "(Pa*s)": "pas",
    "(mPa*s)": "mpas",
    "hPa": "hpa",
    "kPa": "kpa kpag kpaa",
    "MPa": "mpa mpag mpaa",
    "GPa": "gpa",
    "bar": "bar bars barg bara",
    "psi": "psi psig psia",
    "kpsi": "ksi kpsi",
    "megapsi": "mpsi mmpsi",
    "atmosphere": "atm",
    "(force_pound/foot**2)": "psf",
    "(force_kilogram/cm**2)": "ksc",
    "meter_H2O": "mwater mwc mws",
    "foot_H2O": "ftwater",
    "centimeter_H2O": "cmwater",
    "inch_H2O": "inwater",
    "oil_barrel": "bbl bbls barrel barrels stb rb",
    "gallon": "gal gals usgal",
    "imperial_gallon": "igal impgal ukgal",
    "liter": "l lt ltr liter liters litre litres",
    "kiloliter": "kl",
    "(oil_barrel/minute)": "bpm",
    "(oil_barrel/hour)": "bph",
    "(oil_barrel/day)": "bpd bwpd bopd blpd bfpd stbd",
    "(gallon/minute)": "gpm usgpm",
    "(imperial_gallon/minute)": "igpm",
    "(gallon/hour)": "gph",
    "(gallon/day)": "gpd",
    "(million_gallon/day)": "mgd",
    "(liter/second)": "lps",
    "(liter/minute)": "lpm",
    "(liter/hour)": "lph",
    "(liter/day)": "lpd",
    "(foot**3/second)": "cfs cusec cusecs",
    "(foot**3/minute)": "cfm",
    "(meter**3/second)": "cms cumec cumecs",
    "(meter**3/hour)": "cmh",
    "(meter**3/day)": "cmd",
    "(meter**3)": "cbm cum",
    "(cm**3)": "cc",
    "(pound/gallon)": "ppg",
    "(pound/foot**3)": "pcf",
    "(gram/cm**3)": "sg sgu",
    "pound": "lb lbs lbm",
    "gram": "gm",
    "kilogram": "kg",
    "second": "sec secs",
    "minute": "min mins",
    "hour": "hr hrs",
    "day": "day days",
    "kilometer": "km",
    "centimeter": "cm",
    "foot": "ft feet foot",
    "survey_foot": "ftus usft sft",
    "inch": "in inch inches",
    "thou": "mil mils",
    "yard": "yd",
    "mile": "mi",
}
ANY_CASE = {word: meant for meant, words in _ALIKE.items() for word in words.split()}
#: Beside these, pint has them all.
DEFINITIONS = ("million_gallon = 1e6 * gallon",)
#: Each has meant two sizes. In the oilfield M is a thousand, and in SI a million.
AMBIGUOUS = re.compile(r"(?i:mm?(bbl|bpd|stb|gal|cf|ft|lb)s?)|Mm|Ml|Ms|Mbar|MBAR")
_PHRASES = (
    (r"(?i)(?<![a-z])(psi|bar|[km]pa)[ _-]?\(?(?:g|a|gauge|abs)\)?$", r"\1"),
    (r"(?i)(?<![a-z])(mpa)(?=[ .*-]s(?:ec)?(?![a-z]))", lambda m: m[1] if m[1] == "MPa" else "mPa"),
    (r"(?i) ?h2o", "water"),
    (r"(?i)\bkgf?/cm\^?2", "ksc"),
    (r"(?i)\bg/c3", "g/cc"),
    (r"(?i)\bs\.g\.?", "sg"),
    (r"(?i)\b(us|imp|uk)[ ._-]+(?:survey[ _-])?(gal|gpm|ft|f[eo]{2}t)", r"\1\2"),
    (r"(?i)\busf[eo]{2}t|\bf(?:oo)?t[ _-]?\(?us\)?", "usft"),
    (r"(?i)\bcu\.? ?(ft|m|in|yd)\b", r"\g<1>3"),
    (r"(?i)\b[sr]m3", "m3"),
    (r"(?i)\bm3p([dh])\b", r"m3/\1"),
    (r"(?i)(?<=/)D$", "d"),
    (r"(?i) per ", "/"),
)


def plain(unit: str) -> str:
    """With each phrase that is one unit as one word."""
    for pattern, meant in _PHRASES:
        unit = re.sub(pattern, meant, unit)  # type: ignore[call-overload]
    return unit
