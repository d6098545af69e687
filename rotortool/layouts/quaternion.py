"""Hamilton's quaternions."""

from rotortool.layouts.layout import VGA3, Renamed

QUATERNION = Renamed("quaternion", VGA3, "qw=s qx=-e23 qy=e13 qz=-e12", positioned=True)
