"""The published figures of Fath (2018) from which the building stock is estimated.

Every array over fabrics follows `FABRICS`, and every pair is (roof, facade).
"""

import numpy as np

FABRICS = {
    "continuous": "11100",
    "dense": "11210",
    "medium": "11220",
    "low": "11230",
    "industrial": "12100",
}
"""The urban fabric classes, with their codes in the Urban Atlas (Tab. 8.2)."""

KINDS = ("roof", "facade")

# Tab. 6.1: m² of a residential building. Section 9.1: a third of all houses are terraced.
HOUSE = 0.67 * np.array([133, 193]) + 0.33 * np.array([72, 99])
MULTI_FAMILY = np.array([296, 853])
LARGE_MULTI_FAMILY = np.array([971, 2039])

# Tab. 8.3: the residential buildings found in each fabric.
RESIDENTIAL_COUNT = np.array([198_595, 430_566, 85_956, 11_214, 18_281])

# Tab. 9.1: non-residential buildings on a km² of each fabric.
OTHER_COUNT = np.array(
    [
        [5, 7, 2, 0, 24],  # Education
        [53, 33, 8, 2, 135],  # Offices and administration
        [403, 131, 18, 2, 144],  # Trade and services
        [51, 34, 9, 2, 134],  # Commerce and industry
        [115, 172, 74, 21, 127],  # Agriculture
    ]
)
# Tab. 8.3: their mean footprints in m².
OTHER_FOOTPRINT = np.array(
    [
        [380, 380, 380, 380, 933],
        [244, 176, 176, 176, 433],
        [113, 113, 113, 113, 864],
        [196, 196, 196, 196, 747],
        [104, 104, 119, 127, 589],
    ]
)
# Tab. 9.2: m² of roof and of facade for each m² of footprint.
OTHER_ENVELOPE = np.array([[0.98, 3.79], [0.92, 1.85], [1.72, 1.41], [1.06, 1.49], [0.96, 1.59]])

# Tab. A.3: the means of the five settlement clusters.
CLUSTER_FABRIC_SHARE = (
    np.array(
        [[4, 10, 2, 0, 10], [4, 11, 2, 0, 8], [1, 4, 2, 0, 2], [0, 2, 1, 0, 2], [0, 2, 1, 0, 2]]
    )
    / 100
)
CLUSTER_DENSITY = np.array([1272, 1158, 279, 108, 146])  # people a km²
CLUSTER_HOUSES = np.array([65, 78, 92, 94, 75])  # % with one or two flats, summed over ages
CLUSTER_APARTMENTS = np.array([33, 22, 8, 7, 25])  # % with more
CLUSTER_APARTMENTS_1949_1978 = np.array([15, 12, 3, 2, 8])

# Tab. 9.3: kWh/m² a year in Neubrandenburg. Tab. 9.4: the share lost to shade.
IRRADIATION = np.array([[829, 397], [925, 458], [887, 481], [833, 429], [924, 447]])
SHADING_LOSS = np.array([[10, 36], [6, 26], [6, 22], [7, 38], [6, 27]]) / 100

NEUBRANDENBURG_GHI = 1000.0
"""kWh/m² a year: an assumption. The thesis only puts flat roofs at 900 to 1000 (section 7.4.6)."""

GERMAN_GHI = 1014.0  # Section 9.2.1.1

# Tabs. 7.1 to 7.5: % of the area in each shading class, from 0-10 % to 90-100 %. The thesis does
# not say which district stands for which fabric; in this order their means are those of Tab. 9.4.
SHADING_CLASSES = np.array(
    [
        [[76, 9, 11, 1, 0, 0, 1, 0, 0, 0], [2, 18, 26, 24, 10, 6, 4, 3, 2, 4]],  # City centre
        [[94, 4, 2, 0, 0, 0, 0, 0, 0, 0], [21, 30, 18, 10, 5, 11, 2, 1, 2, 1]],  # Large blocks
        [[91, 7, 1, 1, 0, 0, 0, 0, 0, 0], [18, 37, 26, 8, 5, 3, 2, 0, 0, 1]],  # Small blocks
        [[87, 8, 3, 1, 0, 0, 0, 1, 0, 0], [11, 19, 19, 13, 9, 8, 7, 4, 3, 7]],  # Houses
        [[93, 4, 1, 1, 0, 1, 0, 0, 0, 0], [28, 28, 14, 6, 4, 7, 2, 2, 3, 5]],  # Industry
    ]
)
