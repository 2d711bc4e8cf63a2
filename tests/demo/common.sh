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

# state DIR: the checkpoint's settings in order, and its other bytes up to the history, which is last.
state() {
  local numbers settings file=$1/checkpoint.bin
  numbers=$(tail -n +2 "$1/history.csv" | tr , '\n' | wc -l)
  settings=$(od -An -td4 -j128 -N4 "$file")
  head -c 148 "$file" && head -c $((148 + settings)) "$file" | tail -c +149 | sort -z &&
    tail -c +$((157 + settings)) "$file" | head -c -$((8 * numbers + 8))
}

# same_bits DIR DIR: two runs differ in nothing but the seconds that their steps took.
same_bits() {
  diff -r -x history.csv -x checkpoint.bin -x '*.bak*' -x '*.part*' "$1" "$2" &&
    cmp <(cut -d, -f1-6,9- "$1/history.csv") <(cut -d, -f1-6,9- "$2/history.csv") &&
    state "$1" >one.state && state "$2" >other.state && cmp one.state other.state
}

# leaves_alone DIR COMMAND...: the command succeeds, and DIR has the same files with the same bytes.
leaves_alone() {
  rm -rf before && cp -r "$1" before && "${@:2}" && diff -r -x .lock before "$1"
}

# stall RANKS DIR STEP ARGUMENT...: starts a run without end, and halts it at some point after STEP.
# Sets `later` to a step that it has not come to. kill_stalled ends it without warning.
stall() {
  rm -f ranks
  # shellcheck disable=SC2016
  on_ranks "$1" bash -c 'echo $$ >>ranks; exec "$@"' - "$demo" "${@:4}" --steps 1e6 --output "$2" \
    >stalled.log 2>&1 &
  launcher=$!
  until grep -qs "^$3," "$2/history.csv"; do
    kill -0 "$launcher" || { cat stalled.log && return 1; }
    sleep 0.02
  done
  xargs kill -STOP <ranks || return
  until grep -q '^State:.T' "/proc/$(head -n 1 ranks)/status"; do sleep 0.02; done
  # shellcheck disable=SC2034
  later=$(($(wc -l <"$2/history.csv") + 30))
}
kill_stalled() {
  # The launcher may have ended the other ranks by the time that their turn comes.
  xargs kill -KILL <ranks
  ! wait "$launcher"
}
