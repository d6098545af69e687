"""The layout of Hamilton's quaternions, which are the rotors of vga3 by other names and signs."""

from rotortool.layouts.layout import VGA3, Renamed

QUATERNION = Renamed("quaternion", VGA3, "qw=s qx=-e23 qy=e13 qz=-e12", positioned=True)
