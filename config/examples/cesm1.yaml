# The 40 members of the CESM1 large ensemble against GISTEMP, in monthly global mean temperature.
# The files are not part of the project; docs/reference/many-models.md says what they hold.
# Copy this file to where you keep them.
#
#   tailshift run cesm1.yaml

datasets:
  gistemp:
    path: GLB.Ts+dSST.csv
    variable: tas_anomaly
    units: degC
  cesm1:
    path: cesm1_le_global_tas.csv
    variable: tas
    units: degC
    columns_are: members

validation: {observed: gistemp, models: [cesm1]}
projections: {periods: [[2071, 2100]]}
