# The codes are those that the UK Renal Registry publishes in its repository renalreg/registry-codes: modality_codes
# (v4 and v5), cf_rr7_treatment, cf_rr7_discharge and edta_cod. Their grouping under labels is renalflow's own, and
# model-labelled. Extracts have no fixed headers, so the codes go by our names for the columns.
title: UK Renal Registry timeline

inputs:
  treatments:
    exclude:
      modality: [
        80, 81, 82, 83, 84, 85, 86, 88, 181, 182, 183, 110, 150, # acute kidney injury, and plasma exchange
        35, 36, 93, 94, 101, 900, 901, 902, 903, 904, # before or in place of replacement therapy
        31, 32, 76, 79, # rejection, nephrectomy and a pancreas graft change no modality
        91, 92, # after treatment stops without recovery, a death still counts against the last modality
      ]
    codes:
      modality: # the second row of each is for a transfer in on that treatment
        hemodialysis: [1, 2, 4, 5, 9,
          41, 42, 44, 45, 49]
        hemodiafiltration: [3,
          43]
        capd: [10, 11, 111,
          50, 51]
        apd: [12, 13, 14, 15, 16, 17, 121,
          52, 53, 54, 55, 56, 57, 162]
        peritoneal: [19, 201, 202, 203,
          59, 241, 242, 243]
        transplant: [29, 72, 120,
          60, 61, 62, 63, 64, 65, 66, 68, 69, 114, 115, 117]
        deceased_donor: [20, 25, 28]
        living_donor: [21, 22, 23, 24, 26, 27, 74, 75, 77, 78]
        graft_failure: 30
        transfer_out: [37, 38]
        transfer_in: 39
        recovered: 90
        lost: 95
      end_reason:
        {graft_failure: 30, transfer_out: [38, 86], recovered: [84, 90], withdrawal: [85, 91, 92], lost: 95}

  patients:
    codes:
      death_cause: # as in era.yaml
        accident: 82 # unrelated to treatment; 81 is related to it
        cardiac > myocardial_infarction: 11 # what follows > serves only registry.era_groups
        cardiac > heart_failure: [14, 16, 18]
        cardiac > cardiac_arrest: 15
        cerebrovascular: 22
        infection: [31, 32, 33, 34, 35, 36, 37, 38, 39, 100, 101, 102, 109, 110]
        malignancy: [66, 67, 68]
        withdrawal: [53, 54]
        withdrawal > refusal: 51
        other > suicide: 52
        other > cachexia: 64
        other: [12, 13, 17, 19, 21, 23, 24, 25, 26, 27, 28, 29, 41, 42, 43, 44, 45, 46, 61, 62, 63, 69, 70, 71,
          72, 73, 79, 81, 99, 103, 104, 105, 106, 107, 108]
        unknown > uncertain: 0
