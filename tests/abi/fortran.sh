#!/usr/bin/env bash
# The Fortran module against the C headers: every member's offset, size and sort, and every constant.
# Usage: fortran.sh CC FC
# shellcheck source=tests/support/harness.sh
source "$(dirname "$0")/../support/harness.sh"
here=$(cd "$(dirname "$0")" && pwd)
abi=$here/../../abi
cc=$1
fc=$2
cd "$scratch" || exit

# Writes a C and a Fortran program that print the same lines, from the headers' declarations.
write_programs() {
  "$here/baseline.sh" print | awk '
    function both(c, fortran) { cs = cs c "\n"; fortrans = fortrans fortran "\n" }
    function line(name, c, fortran) {
      both("printf(\"" name " %ld\\n\", (long)(" c "));", "print \"(a, i0)\", \"" name " \", &\n" fortran)
    }
    function member(name, text,   own, path) {
      own = "x%" name
      path = type "." name
      line(path " at", "offsetof(" type ", " name ")", "transfer(c_loc(" own "), start) - start")
      line(path " has", "sizeof(((" type " *)0)->" name ")", "c_sizeof(" own ")")
      if (text ~ /\(\*|_function [a-z]+$/ && text !~ /^ *octkeep_function/) {
        both("", own " = c_null_funptr")
      } else if (text ~ /\*/) {
        both("", own " = c_null_ptr")
      } else if (text !~ /octkeep_/) {
        line(path " digits", text ~ /double/ ? 53 : text ~ /int32_t/ ? 31 : 63, "digits(" own ")")
      }
    }
    /^typedef struct octkeep_[a-z]+ \{/ {
      type = $3
      both("", "block\ntype(" (type == "octkeep_api" ? "octkeep_table" : type) "), target :: x")
      both("", "start = transfer(c_loc(x), start)")
      line(type, "sizeof(" type ")", "c_sizeof(x)")
      next
    }
    type && /^\}/ { both("", "end block"); type = "" }
    type {
      text = text $0
      if (!sub(/;$/, "", text)) next
      name = text
      if (sub(/^[^(]*\(\*/, "", name)) sub(/\).*/, "", name)
      sub(/\[.*/, "", name)
      sub(/.*[ *]/, "", name)
      member(name, text)
      text = ""
    }
    !type {
      for (rest = $0; match(rest, /OCTKEEP_[A-Z_]+ (= )?[0-9]/); rest = substr(rest, RSTART + RLENGTH)) {
        name = substr(rest, RSTART, RLENGTH)
        sub(/ .*/, "", name)
        line(name, name, name)
      }
    }
    END {
      print "#include <octkeep/general.h>\n#include <stdio.h>\nint main(void) {\n" cs "}" >"pins.c"
      print "use octkeep\nimplicit none\ninteger(c_intptr_t) :: start\n" fortrans "end" >"pins.f90"
    }'
}

# matches MODULE
matches() { "$fc" "$1" pins.f90 -ldl -o from-fortran && ./from-fortran | diff expected -; }
differs_after() { sed "$1" "$abi/octkeep/octkeep.f90" >altered.f90 && ! matches altered.f90; }

write_programs && "$cc" -I"$abi" pins.c -o from-c && ./from-c >expected
check "the headers' members and constants are found" \
  prints 0 "octkeep_field.bounds_at at 160" "octkeep_placement.axes has 72" \
  "octkeep_api.replace at 40" "OCTKEEP_MAX_KINDS 4096" "OCTKEEP_LOG_REPORT 2" -- cat expected
check "the module has them all, as C does" matches "$abi/octkeep/octkeep.f90"
check "two members in the wrong order are noticed" \
  differs_after 's/lower = 0, upper = 0/upper = 0, lower = 0/'
check "an integer in the place of a real is noticed" \
  differs_after 's/real(c_double) :: rtol/integer(c_int64_t) :: rtol/'
