# File names, columns and codes are from appendices B and C of the 2024 Researcher's Guide to the USRDS Database
# (NIDDK). The comments name its SAS formats. The grouping of codes under labels is renalflow's own.
title: USRDS Standard Analysis Files

inputs:
  patients:
    files: [patients, death]
    <<: &sas
      date_format: sas # for numbers of days; written dates are recognised as usual
      ignore: "*"
    columns:
      patient_id: USRDS_ID
      birth_date: BORN
      first_service_date: FIRST_SE
      death_date: DIED
      death_cause: CDEATH
      sex: SEX
      race: RACE
      race_ethnicity: RACEETH
      primary_disease: DISGRPC
      state: STATE
      census_area: STATE
    values:
      census_area: # STATFIP; the national census has the 50 states and the District of Columbia
        {03: outside, 3: outside, 43: outside, 60: outside, 61: outside, 62: outside, 64: outside, 66: outside,
        67: outside, 68: outside, 69: outside, 70: outside, 71: outside, 72: outside, 74: outside, 75: outside,
        76: outside, 77: outside, 78: outside, 79: outside, 81: outside, 84: outside, 86: outside, 89: outside,
        95: outside, 98: outside, FR: outside, OC: outside, UP: outside,
        60.0: outside, 66.0: outside, 69.0: outside, 72.0: outside, 78.0: outside, 98.0: outside, # exported as numbers
        "*": states}
    constants: {source: core} # by name it ranks before death_form
    optional: [CDEATH, SEX, RACE, RACEETH, DISGRPC, STATE]
    layouts:
      - {} # PATIENTS
      - supplements: true # DEATH
        columns: {patient_id: USRDS_ID, death_date: DOD, death_cause: CAUSEPRIM}
        constants: {source: death_form}
    codes:
      CDEATH: &causes # DEATHFM
        aids: 59
        accident: [20, 91] # unrelated to treatment; 19 and 90 are related to it
        overdose: 93 # street drugs; 92 is suicide, and 94 any other overdose
        cardiac: 03
        cardiac > myocardial_infarction: [02, 23, 26] # what follows > serves only registry.era_groups
        cardiac > heart_failure: [27, 30, 31, 32]
        cardiac > cardiac_arrest: [28, 29]
        cardiac > miscellaneous: [01, 25] # pericarditis
        cerebrovascular: [04, 36, 37]
        infection > miscellaneous: [12, 64, 65, 71] # viral hepatitis, which the ERA's codes list as liver disease
        infection: [10, 11, 13, 33, 34, 45, 46, 47, 48, 49, 50, 51, 52, 53, 54, 55, 56, 57, 58, 60, 61, 62, 63,
          70, 74, 105, 106]
        malignancy: [16, 82, 83]
        withdrawal: [17, 104]
        other > suicide: [18, 92]
        other > cachexia: 81
        other: [05, 06, 07, 08, 09, 14, 15, 19, 22, 24, 35, 38, 39, 40, 41, 42, 43, 44, 66, 67, 68, 69, 72, 73,
          75, 76, 77, 78, 79, 80, 84, 85, 86, 87, 88, 89, 90, 94, 95, 96, 97, 98, 100, 101, 102, 103]
        unknown > uncertain: [21, 99]
      CAUSEPRIM: *causes
      SEX: &sexes {male: [1, M], female: [2, F], unknown: U} # SEXFMT
      RACE: &races # RACEFMT
        {white: 1, black: 2, native_american: 3, asian: 4, pacific_islander: 5, other: 6, unknown: 9}
      RACEETH:
        {white: 1, black: 2, hispanic: 3, asian: 4, native_american: 5, pacific_islander: 6, other: 7, unknown: 8}
      DISGRPC:
        {diabetes: 1, hypertension: 2, glomerulonephritis: 3, cystic_kidney: 4, urologic: 5, other: 6,
        unknown > uncertain: 7, unknown: 8}

  treatments:
    files: [[rxhist, rxhist60]]
    <<: *sas
    columns: {patient_id: USRDS_ID, start_date: BEGDATE, modality: RXGROUP, facility: PROVUSRD}
    optional: PROVUSRD
    missing: "."
    exclude: {RXGROUP: [B, D]} # after stopping dialysis, a death still counts against the last modality
    codes:
      RXGROUP: # RXCATGP
        {hemodialysis: [1, 2, N], home_hemodialysis: 3, capd: 5, apd: 7, peritoneal: 9, other_dialysis: A,
        transplant: T, lost: X, recovered: Z}

  transplants:
    files: tx
    <<: *sas
    columns:
      {patient_id: USRDS_ID, transplant_date: TDATE, donor: DTYPE, failure_date: FAILDATE, source: TXSOURCE, race: RACE}
    optional: [TXSOURCE, RACE]
    codes:
      DTYPE: {deceased: C, living: L, unknown: [F, U]} # DONOR
      TXSOURCE: {unos: U, crownweb: CW, medical_evidence: M}
      RACE: *races
    defaults:
      registry: {sources: [unos, crownweb, medical_evidence]}

  waiting_list: # WAITSEQ_KI. It has no `files`, so that a folder adds no results unasked
    <<: *sas
    columns: {patient_id: USRDS_ID, listed_date: BEGIN, removed_date: ENDING}

  admissions:
    files: [hosp, hosp_to2009, hosp_2010on]
    <<: *sas
    columns: {patient_id: USRDS_ID, admission_date: CLM_FROM, discharge_date: CLM_THRU}

  payers:
    files: payhist
    <<: *sas
    columns: {patient_id: USRDS_ID, start_date: BEGDATE, end_date: ENDDATE, payer: PAYER}
    codes:
      PAYER: # PAYCAT; by default, claims are incomplete under secondary and medicare_advantage
        {primary: [MPAB, MPO], secondary: [MSP-EGHP, MSP-nonEGHP], medicare_advantage: HMO, waiting: WAIT, other: OTH}

  claims:
    files: # whole years only: a quarter's inpatient file would pass for a quarter of all claims
      - "ip_clm_????"
      - "sn_clm_????"
      - ["op_clm_????", "op_det_????"]
      - ["hh_clm_????", "hh_det_????"]
      - ["hs_clm_????", "hs_det_????"]
      - ["ps_line_????", "ps_clm_????"]
      - ["dme_line_????", "dme_clm_????"]
    <<: *sas
    columns: {patient_id: USRDS_ID, service_date: CLM_FROM}
    layouts:
      - columns: {amount: REVPMT, type: TYPE_OF_BILL} # revenue lines, of which 0001 repeats the claim's total
        exclude: {CODE: ["0001", "001", "01", "1", "1.0"]}
      - columns: {amount: CLM_AMT, type: TYPE_OF_BILL}
      - columns: {amount: PMTAMT, type: CLMTYP, specialty: SPCLTY}
      - columns: {amount: CLM_PMT_AMT, type: CLMTYP}
    codes:
      TYPE_OF_BILL: # BILLTYP
        dialysis: 72
        inpatient: [11, 12, 15, 16, 17, 18, 41, 42, 45, 46, 47, 48, 51, 52, 55, 56, 57, 58, 61, 62, 65, 66, 67, 68]
        outpatient: [13, 14, 23, 24, 43, 44, 53, 54, 63, 64, 71, 73, 74, 75, 76, 77, 78, 79, 83, 84, 85]
        skilled_nursing: [21, 22, 25, 26, 27, 28]
        home_health: [31, 32, 33, 34, 35, 36, 37, 38]
        hospice: [81, 82]
        other: [19, 29, 39, 49, 59, 69, 86, 87, 88, 89, 91]
      CLMTYP: {physician: P, supplier: D} # PBCLMTYP
      SPCLTY: # PROVSP
        nephrology: 39
        internal_medicine: 11
        general_practice: [01, 08]
        cardiology: [06, C3]
        surgery: [02, 14, 19, 20, 24, 28, 33, 40, 77, 78, 85, 91]
        urology: 34
        anesthesiology: [05, 43]
        radiology: [30, 31, 36, 63, 71, 94]
        laboratory: [21, 22, 69, 95]
        ambulance: 59
        supplier: [51, 52, 53, 54, 58, 87, A5, A6, A7, A8, B1, B3]
        unknown: [88, 99]
        other: [00, 03, 04, 07, 09, 10, 12, 13, 15, 16, 17, 18, 23, 25, 26, 27, 29, 32, 35, 37, 38, 41, 42, 44, 45, 46,
          47, 48, 49, 50, 55, 56, 57, 60, 61, 62, 64, 65, 66, 67, 68, 70, 72, 73, 74, 75, 76, 79, 80, 81, 82, 83, 84,
          86, 89, 90, 92, 93, 96, 97, 98, A0, A1, A2, A3, A4, B2, B4, B5, C0, C1]
    defaults:
      registry: {dialysis_claims: dialysis}

  population:
    files: [[cpus7re, cpus6re, cpus5re, cpus4re, cpst5re, cpst4re]]
    ignore: "*"
    columns: {year: YEAR, age: AGE, sex: SEX, race_ethnicity: RACEETH, population: JUL1}
    layouts:
      - columns: {state: STATE}
      - constants: {census_area: states}
    exclude: {AGE: 91} # age-adjusted
    codes:
      SEX: *sexes
    schemes:
      AGE:
        last_age: # as the census files are described
          {0-4: 04, 5-9: 09, 10-14: 14, 15-19: 19, 20-24: 24, 25-29: 29, 30-34: 34, 35-39: 39, 40-44: 44, 45-49: 49,
          50-54: 54, 55-59: 59, 60-64: 64, 65-69: 69, 70-74: 74, 75-79: 79, 80-84: 84, 85+: 85, all: [90, TT, "##"]}
        first_age: # AGE5YRC, the format that they are given
          {0-4: 00, 5-9: 05, 10-13: 10, 14-17: 14, 18-21: 18, 22-24: 22, 25-29: 25, 30-34: 30, 35-39: 35, 40-44: 40,
          45-49: 45, 50-54: 50, 55-59: 55, 60-64: 60, 65-69: 65, 70-74: 70, 75-79: 75, 80-84: 80, 85+: 85,
          all: [90, TT, "##"]}
      RACEETH: # a group that is wider than the patients' has a label of its own
        4re: {white: 1, black: 2, hispanic: 3, all_other_races: 4}
        5re: {white: 1, black: 2, hispanic: 3, asian_or_pacific_islander: 4, native_american: 5}
        6re: {white: 1, black: 2, hispanic: 3, asian: 4, native_american: 5, pacific_islander: 6}
        7re: {white: 1, black: 2, hispanic: 3, asian: 4, native_american: 5, pacific_islander: 6, other: 7}
