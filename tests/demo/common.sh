# shellcheck shell=bash
# Shared by the demo's test scripts, whose one argument is the demo. They work in a scratch folder.
export LC_ALL=C
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
# shellcheck source=tests/support/harness.sh
source "$here/../support/harness.sh"
# shellcheck disable=SC2034
demo=$(realpath "$1")
cd "$scratch" || exit

# holds DIR CONDITION: an awk condition on DIR/history.csv, in terms of these variables:
#   rows, drift (the largest), rises (of energy, beyond the step's own jump), merges (steps that
#   coarsened), and first[] and last[], the two end rows by column name.
holds() {
  awk -F, "NR == 1 { for (i = 1; i <= NF; ++i) name[i] = \$i; next }
    { rises += NR > 2 && \$5 > last[\"energy\"] + \$6
      merges += \$6 > 0
      for (i = 1; i <= NF; ++i) { last[name[i]] = \$i; if (NR == 2) first[name[i]] = \$i }
      change = \$4 - first[\"mass\"]
      if (change < 0) change = -change
      if (change > drift) drift = change
      ++rows; row = \$0 }
    END { print rows, \"rows, drift\", drift + 0, \"rises\", rises, \"merges\", merges, \"last\", row
      exit !(rows > 0 && row !~ /nan|inf/ && ($2)) }" "$1/history.csv"
}

# last_value DIR COLUMN
last_value() { tail -n 1 "$1/history.csv" | cut -d, -f"$2"; }

# agree DIR DIR TOLERANCE: the same steps, times and cell counts, and mass and energy as close.
agree() {
  paste -d, <(cut -d, -f1-5 "$1/history.csv") <(cut -d, -f1-5 "$2/history.csv") |
    awk -F, -v tolerance="$3" 'function far(a, b) { return (a - b) ^ 2 > tolerance ^ 2 }
      NR > 1 && ($1 != $6 || $2 != $7 || $3 != $8 || far($4, $9) || far($5, $10)) { print; bad = 1 }
      END { exit bad || NR < 2 }'
}
