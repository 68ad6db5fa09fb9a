"""The names of the restrictions. The command line's help needs them, so this imports nothing."""

# The letters stand for volume, shape and rotation: E is equal in all clusters, V varies, and I is the identity.
PARSIMONIOUS = {
    "EII": "equal spheres",
    "VII": "spheres",
    "EEI": "one diagonal scatter matrix",
    "VEI": "diagonal, with one shape",
    "EVI": "diagonal, with one volume",
    "VVI": "diagonal",
    "EEE": "one scatter matrix",
    "VEE": "one shape and rotation",
    "EVE": "one volume and rotation",
    "VVE": "one rotation",
    "EEV": "one volume and shape",
    "VEV": "one shape",
    "EVV": "one volume",
    "VVV": "nothing in common",
}
RESTRICTIONS = ("eigen", "deter", "sigma", *PARSIMONIOUS)
