# The final shape, the drift, the energy, and the benchmark's quantities with its ranges.
# plots/report.sh runs this after plots/style.gp.
first_case = name eq "bubble-1"
peak_time = first_case ? 0.92 : 0.73
peak_low = first_case ? 0.2417 : 0.2502
peak_high = first_case ? 0.2421 : 0.2524
centroid_low = first_case ? 1.0799 : 1.1249
centroid_high = first_case ? 1.0817 : 1.1380
circularity_low = 0.9011
circularity_high = 0.9013

stats history(1) skip 1 using 2 nooutput
end_time = STATS_max

set terminal pngcairo size 1200,680 font "sans,10"
set multiplot layout 2,3 title name

# Where phi changes sign along each cell's lower edge and left edge.
crossing(a, b) = (a < 0) != (b < 0) ? a / (a - b) : NaN
final(i) = word(transfers, i)."/final.csv"
dot(i) = i == 1 ? 0.6 : 0.2
set title sprintf("Shape at t = %.3g", end_time)
set size ratio -1
unset key
stats final(1) skip 1 using ($4 < 0 ? $2 : NaN) nooutput
middle = (STATS_min + STATS_max) / 2
plot [0:1] [middle - 0.45:middle + 0.45] \
  for [i = 1:2] for [up = 0:1] final(i) skip 1 \
    using ($1 + (up ? 0 : $3 * crossing($4, $5))):($2 + (up ? $3 * crossing($4, $6) : 0)) \
    with points linestyle i linewidth 1 pointtype 7 pointsize dot(i)
set size noratio

set xlabel "time"
set xrange [0:end_time > 3 ? end_time : 3]
set lmargin 9
curves(column) = sprintf("for [i = 1:2] history(i) skip 1 using 2:%s with lines linestyle i ", \
  column)."dashtype i title word(transfers, i)"
range_of(time, low, high) = sprintf(", '+' every ::0::0 using (%g):(%g):(0.1):(%g) ", \
  time, (low + high) / 2, (high - low) / 2). \
  "with boxxyerror fillstyle empty linecolor 'black' linewidth 1.5 title 'benchmark range'"

set title "Mass drift"
set key center right
set logscale y
set format y "10^{%T}"
evaluate "plot [] [1e-19:1e-1] ".curves("(drift(i, $4))")
unset logscale y
set format y "%g"

set title "Total energy"
set key top right
evaluate "plot ".curves("5")

set title "Rise velocity"
set key bottom right
evaluate "plot [] [0:0.3] ".curves("10").range_of(peak_time, peak_low, peak_high)

set title "Centroid"
set xrange [0:end_time > 3.2 ? end_time : 3.2]
evaluate "plot ".curves("9").range_of(3, centroid_low, centroid_high)

# The benchmark's groups agree on the least circularity in the first case alone.
set title "Circularity"
set key top right
evaluate "plot ".curves("11").(first_case ? range_of(1.9, circularity_low, circularity_high) : "")
unset multiplot
