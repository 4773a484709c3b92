# Daily maximum temperature at Central Park and at Newark airport, downloaded from GHCN-Daily,
# for the question of Dupuis, Sun and Wang (2015): does the tail change with the season, and over
# the years? Cite Menne et al. (2012).
#
#   tailshift run config/examples/new_york.yaml

period: [1956, 2005]

tails:
  input: residuals  # as in the paper

datasets:
  new_york:
    source: ghcnd
    variable: tasmax
    stations: [USW00094728, USW00014734]
