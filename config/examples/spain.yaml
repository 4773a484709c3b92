# Spain's summer days, winter nights, weeks of heat and regional mean, from two downloads.
# ECA&D's data are for non-commercial research and education; cite Klein Tank et al. (2002).
#
#   tailshift run config/examples/spain.yaml

period: [1960, 2023]

datasets:
  tx: {source: ecad, variable: tasmax, countries: [ES], years: [1960, 2023]}
  tn:
    source: ecad
    variable: tasmin
    countries: [ES]
    years: [1960, 2023]
    tail: lower
    year_start_month: 7
    # Almeria's -11.3 degC in June, which quality.csv flags.
    exclude: [{station: "3908", dates: 2014-06-11}]
  summer_days: {from: tx, season: JJA}
  winter_nights: {from: tn, season: DJF, tail: lower}
  heat: {from: tx, running_mean: 7}
  region: {from: tx, area_mean: true}
