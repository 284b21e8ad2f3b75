#!/usr/bin/env bash
# Runs R CMD check --as-cran on the tarball in the working folder, off the network. Notes pass.
set -euo pipefail
mkdir -p repository/src/contrib
: >repository/src/contrib/PACKAGES
echo "options(repos = c(CRAN = 'file://$PWD/repository'))" >profile.R
export R_PROFILE_USER="$PWD/profile.R" R_CRAN_WEB="file://$PWD/repository" NOT_CRAN=true
export _R_CHECK_SYSTEM_CLOCK_=false _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_TESTS_NLINES_=0

R CMD check --as-cran --no-manual mfbm_*.tar.gz
sed -n '/^\[ FAIL/,/^>/p' mfbm.Rcheck/tests/testthat.Rout
if grep -E '^Status:.*(ERROR|WARNING)' mfbm.Rcheck/00check.log; then
    exit 1
fi
sed -n 's/^\[ FAIL \([0-9]*\) .* SKIP \([0-9]*\) | PASS \([0-9]*\) \]/\3 passed, \1 failed, \2 skipped/p' \
    mfbm.Rcheck/tests/testthat.Rout | tail -n 1
