"""The layout of dual quaternions, which are motors of pga3: the real part, then the dual part."""

from rotortool.layouts.layout import PGA3, Renamed

DUAL_QUATERNION = Renamed(
    "dual-quaternion", PGA3, "qw=s qx=-e23 qy=-e31 qz=-e12 dw=-e0123 dx=-e01 dy=-e02 dz=-e03"
)
