# Thirty CMIP6 models (364 runs) against the hottest three days of each year at Paris-Montsouris:
# a ranked scorecard, and projections. The tables are not part of the project;
# docs/reference/many-models.md says what they hold. Copy this file to where you keep them.
#
#   tailshift run paris.yaml

datasets:
  paris:
    path: observed_tx3x.csv
    column: montsouris
    variable: tasmax
    units: degC
    period: [1950, 2024]
  cmip6:
    path: models_tx3x_gmst.csv
    column: tx3x
    variable: tasmax
    units: degC
    model_column: model
    member_column: member
    global_mean: {column: gmst, units: degC}

validation: {observed: paris, models: [cmip6]}
projections: {periods: [[2031, 2050]], warming_levels: [1.5, 2]}

# The comparison needs neither, and on 364 runs they take half of the time.
records: {enabled: false}
tails: {enabled: false}
