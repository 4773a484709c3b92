# Daily maximum temperature at the three stations of Dupuis, Sun and Wang (2015), downloaded from
# GHCN-Daily, for their question: does the tail change with the season, and over the years?
# Cite Menne et al. (2012).
#
#   tailshift run config/examples/new_york.yaml

period: [1956, 2005]

tails:
  input: residuals  # as in the paper

datasets:
  new_york:
    source: ghcnd
    variable: tasmax
    stations:
      - USW00014732  # New York, La Guardia Airport
      - USW00014734  # Newark Liberty International Airport
      # GHCN-Daily has no maxima here from 1971 to 2024, so the run leaves it out as too short.
      - USW00013707  # Dover Air Force Base
