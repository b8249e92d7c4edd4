# Well-known downloads, as docs/downloads.md describes them. A file is the first entry of its table that it fits.
# Names of their columns and sheets are regular expressions for the whole name, in any case. One that a file lacks is
# passed over, but for those under `has`. What an entry does not say is detected, as in any file.
#
#   has          Headers that are all in one row. One that is listed twice must be there twice.
#   title        Is found in the file's name, the sheet's name or the rows above the header, which are a line each.
#   first_row    Is found in the row under the header.
#   offered_if   Is found in any of those. Without it, only a study can say that the file is this table.
#   sheets       The sheets that are read together, unless the study names others.
#   split        The character between the labels that are packed in the column under `has`.
#   constants    Our column, and a pattern whose group finds its value where `title` is looked for.
#   unit_column  A column that says, row by row, whether the figure is in thousands or millions.
#   areas        Columns that name a row's area. With several areas, the study must choose by one of them.
#   choose       Other columns in each of which the study must choose, if it has several values and no total.
#
# The other keys are those of a source.

- name: Eurostat population (TSV)
  table: population
  has: ['(\w+,)*age,(\w+,)*geo\\time(_period)?']
  offered_if: pjan|d2jan
  split: ","
  wide: {names: year, values: population}
  values: &eurostat_values
    sex: {T: total, "T:Total": total, "F:Females": female, "M:Males": male}
    age: {UNK: unknown}
  where: {unit: NR}
  ignore: [freq, unit]
  flags: &eurostat_flags [b, c, d, e, f, i, m, n, p, r, s, u, z, "@C", "|C"]
  reference_date: 1 January
  areas: &eurostat_areas ["geo(:.*)?", Geopolitical entity.*]
  choose: &eurostat_choices [projection, citizen, c_birth, marsta, isced11]

- name: Eurostat population (SDMX-CSV)
  table: population
  has: ["age(:.*)?", "geo(:.*)?", "TIME_PERIOD(:.*)?", "OBS_VALUE(:.*)?", "unit(:.*)?"]
  first_row: "ESTAT:"
  offered_if: pjan|d2jan
  columns: {year: "TIME_PERIOD(:.*)?", age: "age(:.*)?", sex: "sex(:.*)?", population: "OBS_VALUE(:.*)?"}
  values: *eurostat_values
  where: {"unit(:.*)?": [NR, Number, "NR:Number"]}
  ignore: &eurostat_notes [DATAFLOW, STRUCTURE.*, ACTION, LAST UPDATE, "(freq|unit|OBS_FLAG|CONF_STATUS)(:.*)?", Time, Time frequency,
    Unit of measure, Age class, Observation .*, Confidentiality status.*, Demographic indicator]
  reference_date: 1 January
  areas: *eurostat_areas
  choose: *eurostat_choices

- name: Eurostat life table (TSV)
  table: life_table
  has: ['(\w+,)*indic_de,(\w+,)*age,(\w+,)*geo\\time(_period)?']
  offered_if: mlife|mlexpec|DEATHRATE
  split: ","
  wide: {names: year, values: qx}
  long:
    names: indic_de
    columns: &eurostat_measures
      qx: [PROBDEATH, Probability of dying between exact ages (qx), "PROBDEATH:Probability of dying between exact ages (qx)"]
      mx: [DEATHRATE, Age specific death rate (Mx), "DEATHRATE:Age specific death rate (Mx)"]
      ex: [LIFEXP, Life expectancy at given exact age (ex), "LIFEXP:Life expectancy at given exact age (ex)"]
  values: *eurostat_values
  ignore: [freq]
  flags: *eurostat_flags
  areas: *eurostat_areas

- name: Eurostat life table (SDMX-CSV)
  table: life_table
  has: ["indic_de(:.*)?", "age(:.*)?", "geo(:.*)?", "TIME_PERIOD(:.*)?", "OBS_VALUE(:.*)?"]
  offered_if: mlife
  columns: {year: "TIME_PERIOD(:.*)?", age: "age(:.*)?", sex: "sex(:.*)?"}
  long: {names: "indic_de(:.*)?", values: "OBS_VALUE(:.*)?", columns: *eurostat_measures}
  values: *eurostat_values
  ignore: *eurostat_notes
  areas: *eurostat_areas

- name: ONS mid-year estimates (a column for each year)
  table: population
  has: ['(la|lad)?code\d*', '(la|lad)?name\d*', sex, age, 'population_\d{4}']
  sheets: MYEB1.*
  wide: {names: year, values: population, columns: population_*}
  values: {sex: {"1": male, "2": female}}
  areas: ['(la|lad)?name\d*', '(la|lad)?code\d*', geography, country]

- name: ONS mid-year estimates (a column for each age)
  table: population
  has: [Code, Name, All ages, "0", "1", '90\+?']
  sheets: MYE2 ?- ?(Persons|All|Males|Females|M|F)
  wide: {names: age, values: population}
  constants: {sex: '^MYE2\b.*?\b(Persons|All|Males|Females|M|F)\b', year: 'mid[- ](\d{4})'}
  areas: [Name, Code, Geography.*]

- name: ONS national life tables
  table: life_table
  has: [mx, qx, lx, dx, ex, mx, qx, lx, dx, ex]
  sheets: '\d{4}(-\d{4})?'
  constants: {year: '^(\d{4}(-\d{4})?)$'}

- name: Human Mortality Database population
  table: population
  has: [Year, Age, Female, Male, Total]
  title: population size
  wide: &sexes {names: sex, values: population}
  reference_date: 1 January

- name: Human Mortality Database exposure to risk
  table: population
  has: [Year, Age, Female, Male, Total]
  title: exposure to risk \(period \d+x1\)
  wide: *sexes

- name: Human Mortality Database life table
  table: life_table
  has: [Year, Age, mx, qx, ax, dx, Tx, ex]
  title: life tables? \(period
  constants: {sex: '\(period.*\),? +(Females|Males|Total)\b'}

- name: UN World Population Prospects population (workbook)
  table: population
  has: [Variant, "Region, subregion, country or area.*", "0|0-\\d+", '\d+\+']
  title: (population|people).*\(thousands\)
  sheets: Estimates
  columns: {year: Year|Reference date.*}
  wide: {names: age, values: population}
  constants: {sex: '\b(male|female) population'}
  exclude: &wpp_separators {Type: Label/Separator}
  ignore: [Index, Notes]
  areas: &wpp_areas ["Region, subregion, country or area.*", Location, (Country|Location|Parent) code, ISO.*, SDMX.code.*, Type,
    LocID, LocType.*, ParentID]
  choose: [Variant]

- name: UN World Population Prospects life table (workbook)
  table: life_table
  has: [Variant, "Region, subregion, country or area.*", Age \(x\), "Probability of dying q.*"]
  sheets: Estimates.*
  columns: {year: Year|Period, age: Age \(x\), qx: Probability of dying q.*, mx: Central death rate m.*, ex: Expectation of life e.*}
  constants: {sex: '(?:\b|_)(male|female)s?\b'}
  exclude: *wpp_separators
  ignore: [Index, Notes, Age interval.*, Probability of surviving.*, Number of .*, Survival ratio.*, Person-years.*, Average number.*]
  areas: *wpp_areas
  choose: [Variant]

- name: UN World Population Prospects population on 1 January (CSV)
  table: population
  has: &wpp_has [Location, Variant, Time, AgeGrp, PopMale, PopFemale]
  title: \A(?!.*percent).*1January
  columns: &wpp_columns {year: Time, age: AgeGrp}
  wide: &wpp_sexes {names: sex, values: population, columns: {PopMale: male, PopFemale: female}}
  units: {population: thousands}
  ignore: &wpp_notes [SortOrder, Notes, VarID, SexID, MidPeriod, AgeGrpStart, AgeGrpSpan, PopTotal, "[pldSTa]x"]
  reference_date: 1 January
  areas: *wpp_areas
  choose: [Variant]

- name: UN World Population Prospects population (CSV)
  table: population
  has: *wpp_has
  title: \A(?!.*percent)
  columns: *wpp_columns
  wide: *wpp_sexes
  units: {population: thousands}
  ignore: *wpp_notes
  areas: *wpp_areas
  choose: [Variant]

- name: UN World Population Prospects life table (CSV)
  table: life_table
  has: [Location, Variant, Time, Sex, AgeGrp, AgeGrpStart, mx, qx, ex]
  columns: {year: Time, age: AgeGrpStart}
  ignore: [AgeGrp, SortOrder, Notes, VarID, SexID, MidPeriod, AgeGrpSpan, "[pldSTa]x"]
  areas: *wpp_areas
  choose: [Variant]

- name: WHO Global Health Observatory life table
  table: life_table
  has: [IndicatorCode, Indicator, Location, Period, Dim1, Dim2, FactValueNumeric]
  offered_if: LIFE_0
  columns: {year: Period, sex: Dim1, age: Dim2}
  long:
    names: Indicator
    values: FactValueNumeric
    columns: &who_measures
      qx: nqx - probability of dying between ages x and x+n
      mx: nMx - age-specific death rate between ages x and x+n
      ex: ex - expectation of life at age x
  values: &who_values {age: {"&lt;1 year": "<1"}}
  ignore: [IndicatorCode, ValueType, Location type, Period type, IsLatestYear, Dim\d.+, Dim3, DataSource.*, Fact.*, Value, Language, DateModified]
  areas: [Location, SpatialDimValueCode, ParentLocation.*]

- name: WHO Global Health Observatory life table (a column for each year and sex)
  table: life_table
  has: [Indicator, Age Group, Male|Female|Both sexes]
  offered_if: between ages x and x\+n|at age x
  columns: {age: Age Group}
  long: {names: Indicator, columns: *who_measures}
  values: *who_values

- name: Global Burden of Disease results
  table: counts
  has: ["measure(_name)?", "location(_name)?", "age(_name)?", "cause(_name)?", "metric(_name)?", year, val]
  columns: {measure: "measure(_name)?", age: "age(_name)?", sex: "sex(_name)?", cases: val}
  values: &gbd_values {age: {12-23 months: 1-1, 12 to 23 months: 1-1}}
  where: {"metric(_name)?": Number}
  exclude: &gbd_infants
    age(_group)?(_name)?: [Age-standardized, 0-6 days, 7-27 days, <28 days, 28-364 days, 1-5 months, 6-11 months, Early Neonatal,
      Late Neonatal, Post Neonatal, Neonatal]
  ignore: [(measure|sex|age|age_group|metric|population_group)_id, upper, lower]
  areas: &gbd_areas ["location(_name)?", location_id]
  choose: ["cause(_name)?", "rei(_name)?"]

- name: Global Burden of Disease population
  table: population
  has: ["location(_name)?", "age(_group)?(_name)?", "year(_id)?", val, upper, lower]
  first_row: population
  columns: {year: "year(_id)?", age: "age(_group)?(_name)?", sex: "sex(_name)?", population: val}
  values: *gbd_values
  exclude: *gbd_infants
  ignore: [(measure|sex|age|age_group|metric)_id, "(measure|metric)(_name)?", upper, lower]
  areas: *gbd_areas

- name: Statistics Canada life table
  table: life_table
  has: [REF_DATE, GEO, Age group, Element, VALUE]
  offered_if: at age x|between age x
  columns: {year: REF_DATE, age: Age group, sex: Sex|Gender}
  long:
    names: Element
    values: VALUE
    columns: {qx: Death probability between age x and x+1 (qx), ex: Life expectancy (in years) at age x (ex)}
  ignore: &canada_notes ["UOM(_ID)?", SCALAR_.*, VECTOR, COORDINATE, STATUS, SYMBOL, TERMINATED, DECIMALS]
  areas: [GEO, DGUID]

- name: Statistics Canada population estimates
  table: population
  has: [REF_DATE, GEO, Age group, UOM, VALUE]
  offered_if: \bPersons\b
  columns: {year: REF_DATE, age: Age group, sex: Sex|Gender, population: VALUE}
  unit_column: SCALAR_FACTOR
  exclude: {Age group: [Median age, Average age]}
  ignore: *canada_notes
  areas: [GEO, DGUID]
  choose: [UOM, Projection scenario]

- name: Statistics Canada population estimates (as displayed)
  table: population
  has: ['Age group[\d ]*', '\d{4}']
  title: "^Table: 17-10-"
  columns: {age: 'Age group[\d ]*'}
  exclude: {'Age group[\d ]*': [Median age, Average age]}

- name: ABS estimated resident population (time series)
  table: population
  has: ['Estimated Resident Population ; \w+ ; \d+ ;', 'Estimated Resident Population ; \w+ ; \d+ ;']
  sheets: Data\d+
  columns: {year: column 1}
  wide: {names: [sex, age], values: population}

- name: ABS estimated resident population (Data Explorer CSV)
  table: population
  has: ["AGE(:.*)?", "TIME_PERIOD(:.*)?", OBS_VALUE]
  first_row: ABS:(ABS_ANNUAL_)?ERP
  columns: {year: "TIME_PERIOD(:.*)?", age: "AGE(:.*)?", sex: "SEX(_ABS)?(:.*)?", population: OBS_VALUE}
  values:
    sex: {"1": male, "2": female, "3": total, "1: Males": male, "2: Females": female, "3: Persons": total}
    age: {TOT: total, TT: total, A04: 0-4, A59: 5-9, A10: 10-14, A15: 15-19, A20: 20-24, A25: 25-29, A30: 30-34, A35: 35-39, A40: 40-44,
      A45: 45-49, A50: 50-54, A55: 55-59, A60: 60-64, A65: 65-69, A70: 70-74, A75: 75-79, A80: 80-84, A85: 85-89, A90: 90-94,
      A95: 95-99, A99: 100+, "8599": 85+}
  unit_column: UNIT_MULT(:.*)?
  where: {"MEASURE(:.*)?": ["1", ERP, "1: Estimated Resident Population", "ERP: Estimated Resident Population"]}
  ignore: [DATAFLOW, STRUCTURE.*, ACTION, "(MEASURE|FREQ|FREQUENCY|UNIT_\\w+|OBS_STATUS|OBS_COMMENT|REPYEAREND)(:.*)?", Time Period,
    Observation .*, Unit of .*]
  areas: ['(REGION|ASGS_\d+|LGA_\d+|REGION_TYPE)(:.*)?']

- name: Destatis GENESIS population (flat CSV)
  table: population
  has: [Statistik_Code|statistics_code, Zeit|time, 1_(Auspraegung|variable_attribute)_label, "BEVSTD__.*(?<!__q)|value"]
  offered_if: ^12411
  columns:
    year: Zeit|time
    age: &genesis_labels \d_(Auspraegung|variable_attribute)_label
    sex: *genesis_labels
    population: BEVSTD__.*(?<!__q)|value
  values: &genesis_zero {population: {"-": "0"}}
  unit_column: value_unit
  ignore: [Statistik_.*, statistics_.*, (Zeit|time)_.*, \d_Merkmal_.*, \d_variable_(code|label), \d_(Auspraegung|variable_attribute)_code, .*_q,
    value_unit, value_variable_code]
  choose: [*genesis_labels, value_variable_label]

- name: Destatis GENESIS population (CSV)
  table: population
  title: '^(GENESIS-)?(Tabelle|Table): ?\d{5}-'
  offered_if: "(Tabelle|Table): ?12411"
  values: *genesis_zero

- name: e-Stat population (a row for each figure)
  table: population
  has: [年齢\S*, 時間軸\S*, unit, value]
  offered_if: 人口
  columns: {year: 時間軸\S*, age: 年齢\S*, sex: 男女別\S*|男女|性別, population: value}
  unit_column: unit
  where: &japanese_residents {人口|heading: 総人口}
  exclude: {男女\S*: 人口性比}
  ignore: [\w+_code, unit, annotation]
  areas: &prefectures [全国\S*, 都道府県\S*, 地域\S*]
  choose: [表章項目, 概算値\S*]

- name: e-Stat population (a column for each sex)
  table: population
  has: [年齢\S*, 時間軸\S*, /.*]
  offered_if: 人口
  columns: {year: 時間軸\S*, age: 年齢\S*, sex: 男女別\S*|男女|性別}
  where: *japanese_residents
  ignore: [.*コード, /.*]
  areas: *prefectures
