# Every stage and optional variable, on as little synthetic data as will do.
period: [1991, 2020]
datasets:
  highs: {source: synthetic, synthetic: {n_stations: 3}}
  model: {source: synthetic, synthetic: {kind: unfaithful_model, n_stations: 2, n_members: 2}}
records: {n_resamples: 199, seasons: [JJA], tests: [S2], max_changes: 1}
tails: {n_resamples: 199, return_levels: [SYN001]}
network: {n_resamples: 99}
validation: {observed: highs, models: [model], n_resamples: 99}
high_low: [{highs: highs, lows: highs}]
maps: {dpi: 50}
