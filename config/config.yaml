# The demo. All data are synthetic: generated from the seed, with changes planted in them.
# To start a config of your own, run `tailshift init`.
seed: 1

datasets:
  # 60 stations, 1951-2020, with gaps and rounding. Four of them cannot be tested.
  stations:
    source: synthetic
    synthetic: {kind: observations, n_stations: 60}
  # Two ensembles at the first five stations, which are one of each kind.
  # 19 members are the fewest whose ranks reach 5%.
  faithful:
    source: synthetic
    synthetic: {kind: faithful_model, n_stations: 5, n_members: 19}
  unfaithful:
    source: synthetic
    synthetic: {kind: unfaithful_model, n_stations: 5, n_members: 19}

tails:
  # A drifting station, and one whose tail changed. The ensembles have neither.
  return_levels: [SYN016, SYN015]

network:
  regions:
    iberia: [-10, 36, 3, 43]
    north: [4, 55, 32, 65]

validation:
  observed: stations
  models: [faithful, unfaithful]

report:
  title: tailshift demo (synthetic data)
