# The paper's four plots: drift, energy, energy jump and cell count.
set terminal pngcairo size 1000,640 font "sans,10"
set multiplot layout 2,2 title name
set xlabel "time"
set lmargin 9
stats history(1) skip 1 using 2 nooutput
set xrange [0:STATS_max > 0 ? STATS_max : 1]

set title "Mass drift"
set key center right
set logscale y
set format y "10^{%T}"
plot [] [1e-19:1e-1] for [i = 1:2] history(i) skip 1 using 2:(drift(i, $4)) \
  with lines linestyle i title word(transfers, i)

unset key
unset logscale y
set format y "%g"
set title "Energy"
plot for [i = 1:2] history(i) skip 1 using 2:5 with lines linestyle i dashtype i

set title "Energy jump across a coarsening"
set logscale y
set format y "10^{%T}"
stats history(1) skip 1 using 6 nooutput
if (STATS_max > 0) {
  plot for [i = 2:1:-1] history(i) skip 1 using 2:($6 > 0 ? $6 : NaN) \
    with points linestyle i pointtype 7 pointsize 0.25
} else {
  plot [] [1e-12:1] NaN
}

unset logscale y
set format y "%.0f"
set title "Cells"
plot [] [0:] for [i = 1:2] history(i) skip 1 using 2:3 with lines linestyle i dashtype i
unset multiplot
