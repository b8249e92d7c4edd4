-- The cells of one grouping that each class of pieces counts in. `placed` is the classes, each with its `cell`.

-- A patient who has no transplant period has the same sums in all three of their cohorts, which are thus one bundle.
CREATE OR REPLACE TEMPORARY TABLE bundled AS
SELECT class, cohort, phase, cell, (dense_rank() OVER (
    ORDER BY is_recipient, CASE WHEN is_recipient THEN cohort ELSE modality END, phase, cell
))::INTEGER AS bundle
FROM in_payment_cohorts(placed);

CREATE OR REPLACE TEMPORARY TABLE class_bundles AS SELECT DISTINCT class, bundle FROM bundled;

CREATE OR REPLACE TEMPORARY TABLE bundle_cells AS SELECT DISTINCT bundle, cohort, phase, cell FROM bundled;
