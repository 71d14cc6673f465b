"""The clear standard atmosphere's attenuation toward the zenith.

It is that of ITU-R P.676-11, Annex 1, for the atmosphere of P.835 at sea level with 7.5 g/m³ of water vapour,
as pycraf 2.1.0 computes it.
"""

import numpy as np

HIGHEST_GHZ = 50.0

# GHz and dB, so densely that the logarithm is straight between them to 0.3%.
_TABLE = np.array([
    (1, 0.0312), (1.4, 0.03359), (1.5, 0.03397), (2, 0.03527), (2.5, 0.0361), (5, 0.03953), (6.5, 0.04223),
    (8.4, 0.04682), (10, 0.05199), (11.5, 0.05833), (12.5, 0.06369), (13.5, 0.0703), (14, 0.07424),
    (15, 0.08386), (15.5, 0.08983), (16, 0.09685), (16.5, 0.1052), (17, 0.1153), (17.5, 0.1277),
    (18, 0.1431), (18.5, 0.1625), (19, 0.1873), (19.5, 0.2193), (20, 0.2603), (21, 0.3745), (21.5, 0.4427),
    (22, 0.5016), (22.235, 0.5199), (22.5, 0.5218), (23, 0.4993), (23.5, 0.4582), (24.5, 0.3735),
    (25, 0.3397), (25.5, 0.3128), (26, 0.2917), (26.5, 0.2757), (27, 0.2636), (27.5, 0.2547), (28, 0.2483),
    (28.5, 0.2441), (29, 0.2416), (30, 0.2407), (30.5, 0.2419), (31.5, 0.247), (33, 0.2603), (34, 0.2725),
    (35.5, 0.2955), (36.5, 0.3143), (38, 0.3481), (39.5, 0.3903), (40.5, 0.4241), (42, 0.4862),
    (43, 0.5373), (44, 0.5988), (45, 0.674), (46, 0.7677), (47, 0.887), (48, 1.044), (48.5, 1.141),
    (49, 1.257), (49.5, 1.397), (50, 1.569),
])  # fmt: skip


def zenith_attenuation_db(frequency_ghz: float) -> float:
    """Under 1 GHz it is taken as at 1 GHz, where the galaxy's noise is already as great."""
    return float(np.exp(np.interp(frequency_ghz, _TABLE[:, 0], np.log(_TABLE[:, 1]))))
