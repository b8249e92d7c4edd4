# Receipts decide what reruns, and each study has a lock of its own that a killed run cannot leave behind.
rerun-triggers: mtime
ignore-incomplete: true
nolock: true
drop-metadata: true
keep-going: true
scheduler: greedy
