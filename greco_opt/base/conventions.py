"""Choices and size limits that the spec file and the numerical code share."""

from typing import Literal

Polarization = Literal["x", "y", "rhcp", "lhcp"]
RendererChoice = Literal["auto", "opengl", "software"]
SumsChoice = Literal["auto", "shader", "numpy"]
EnvelopeName = Literal["S.465-6", "S.580-6", "FCC-25.209", "FCC-25.209-Ku"]

SUBREFLECTOR = "subreflector_{}"
"""What files, figures and `export` call a subreflector, by its number from 1."""

OFF_DB = -300.0
"""The excitation of an array's element that is switched off."""

# A reflector's width.
MIN_WAVELENGTHS = 0.5
MAX_WAVELENGTHS = 5000.0
MAX_RIM_POINTS = 20_000
MAX_PROFILE_POINTS = 20_000
MAX_ATMOSPHERE_GHZ = 50.0
"""The standard atmosphere is tabulated so far."""

NOMINAL = "nominal"
"""The name of the load case that is the spec as written."""
