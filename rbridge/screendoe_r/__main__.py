"""``python -m screendoe_r`` prints the rpy2 requirement that fits the installed R."""

from screendoe_r.installation import fitting_rpy2, r_version

print(fitting_rpy2(r_version()))
