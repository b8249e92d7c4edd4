# The ERA Registry's groups, each with the codes and words that are in it. A range includes its ends.
# The ERA's codes are as the UK Renal Registry lists them (renalreg/registry-codes: edta_prd and edta_cod), and those of
# 2012 go with the old code that its edta2_to_edta gives them. Which group an old code, a cause of death, an ICD-10 code
# or a word is in is model-labelled. Of ICD-10 ranges, the narrowest holds. A group's own name is one of its words.

primary_disease: # diabetes.py says what is diabetes
  glomerulonephritis:
    old: 10-17 19
    new: 1003-1061 1088-1267 1280 1308-1377 3604 3615 3749-3777
    icd: N00-N05
    words: gn glomerulosclerosis glomerulonephritis_sclerosis chronic_glomerulonephritis iga_nephropathy igan fsgs
      membranous_nephropathy
  pyelonephritis:
    old: 20-25 29
    new: 1602 1618 1752-1832 1866 3670 3689 3810
    icd: N11 N13 N20-N22 N31 N40 Q62
    words: pn chronic_pyelonephritis reflux_nephropathy obstructive_nephropathy obstructive_uropathy urologic
  polycystic_kidneys:
    old: "41"
    new: 2718-2739
    icd: Q612 Q613
    words: pkd adpkd polycystic polycystic_kidney polycystic_kidney_disease cystic_kidney
  hypertension:
    old: 71 72
    new: 2359-2385
    icd: I10 I12 I13
    words: ht htn hypertensive_nephropathy hypertensive_nephrosclerosis nephrosclerosis
  renal_vascular_disease:
    old: 70 79
    new: 1383 2392 2424 2453 2469 3847
    icd: I150 I701
    words: rvd renal_vascular renovascular renovascular_disease renal_artery_stenosis
  miscellaneous:
    old: 30-34 39 40 42 43 49-54 59-61 63 66 73-76 78 82-96 99
    new: 1074 1279 1298 1396-1591 1625-1747 1845 1850 1878-2300 2407 2411 2430 2448 2476-2702 2741-3538 3627 3636 3658
      3662 3731 3783-3806 3823 3834 3852
    icd: A181 B20-B24 C64-C68 C88 C90 D300 D410 D472 D57 D593 D690 D86 D891 E72 E748 E752 E835 E85 I75 K767 M10 M30-M35
      N07 N10 N12 N14-N17 N25 N280 Q60 Q61 Q63 Q794 Q851 Q878 S370 Z905
    words: other misc
  uncertain:
    old: "0"
    new: 3540-3572 3643 3691-3720
    icd: N18 N19 N26 N289
    words: uncertain_aetiology uncertain_etiology aetiology_uncertain etiology_uncertain unknown_aetiology
      unknown_etiology aetiology_unknown etiology_unknown unknown_cause undetermined
  unknown:
    old: "199"
    words: unavailable

death_cause:
  myocardial_infarction:
    era: "11"
    icd: I20-I25
    words: mi ami myocardial_ischaemia myocardial_ischemia myocardial_ischaemia_and_infarction
  heart_failure:
    era: 14 16 18
    icd: E877 I05-I09 I11 I13 I34-I37 I42 I43 I50 J81
    words: cardiac_failure congestive_heart_failure fluid_overload
  cardiac_arrest:
    era: "15"
    icd: I46 I47 I49 R96
    words: sudden_death sudden_cardiac_death arrhythmia
  cardiac_unspecified: # no group of the ERA's: these could be in any of the three above
    icd: I51
    words: cardiac heart_disease
  cerebrovascular:
    era: "22"
    icd: I60-I69
    words: stroke cva cerebrovascular_accident
  infection:
    era: 31-39 100-102 109 110
    icd: A00-B09 B20-B99 G00-G08 I33 J00-J22 J440 J85 J86 K65 L00-L08 M00 M86 N10 N390 R572 R650-R652 T802 T814 T826
      T827 T857 U071 U072
    words: infections sepsis septicaemia septicemia pneumonia covid_19 aids
  suicide_or_refusal:
    era: 51 52
    icd: X60-X84 Y870
    words: suicide refusal
  withdrawal:
    era: 53 54
    words: treatment_withdrawal withdrawal_from_dialysis
  cachexia:
    era: "64"
    icd: E40-E46 R64
  malignancy:
    era: 66-68
    icd: C00-C97
    words: malignancies cancer
  miscellaneous:
    era: 12 13 17 19 21 23-29 41-46 61-63 69-73 79 81 82 99 103-108
    icd: A00-T98 V01-Y98
    words: other misc accident overdose
  uncertain:
    era: "0"
    icd: R98 R99
    words: undetermined not_determined unknown_cause
  unknown:
    words: unavailable
