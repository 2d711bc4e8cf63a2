#!/usr/bin/env bash
# Fails unless each line of C++ or CMake on a page of the manual is in one of the folders' files.
# Usage: documented.sh PAGE FOLDER...
status=0
while read -r line; do
  if [[ -n $line ]] && ! grep -rqF -- "$line" "${@:2}"; then
    echo "not compiled: $line"
    status=1
  fi
done < <(awk '/^ *```/ { inside = /cpp|cmake/; next } inside' "$1" || echo "$1 cannot be read")
exit "$status"
