# The ERA's codes for causes of death, as the UK Renal Registry lists them (renalreg/registry-codes, edta_cod). Their
# grouping under labels is renalflow's own, and model-labelled. No public list of the ERA Registry's event codes was
# found, so there are none here. Codes of primary renal disease need no preset: see registry.diabetes.
title: The ERA's causes of death

inputs:
  patients:
    codes:
      death_cause:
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
