# Draws docs/images/junction.png. From the top of the checkout, with the tests configured in build/:
#
#   cmake --build build --target junction-picture
#   build/bin/junction-picture > junction.dat && gnuplot tests/check/picture/junction.gnuplot
set terminal pngcairo size 900,620 font "sans,10"
set output "docs/images/junction.png"
array names = ["Injection", "Separate bounds 0:1", "A group with bounds 0:1"]
array drifts[3]
array errors[3]
do for [i = 1:3] {
  stats "junction.dat" index 3 every ::(i - 1)::(i - 1) using 1 nooutput
  drifts[i] = STATS_max
  stats "junction.dat" index 3 every ::(i - 1)::(i - 1) using 2 nooutput
  errors[i] = STATS_max
}

set multiplot layout 2,3 margins 0.03,0.88,0.02,0.91 spacing 0.02,0.08
set size ratio 1
set xrange [0:1]
set yrange [0:1]
unset xtics
unset ytics
unset key
do for [i = 1:3] {
  set title sprintf("%s\nlargest change of a mass: %.0e", names[i], drifts[i]) offset 0,-0.7
  plot "junction.dat" index (i - 1) using 1:2:(230 * $3 + 240 * $5):(159 * $3 + 114 * $4 + 240 * $5):\
       (178 * $4 + 240 * $5) with rgbimage
}
set palette defined (-1 "#2166ac", 0 "white", 1 "#b2182b")
set cbrange [-0.1:0.1]
set cbtics 0.05
set colorbox user origin 0.9,0.03 size 0.02,0.39
do for [i = 1:3] {
  set title sprintf("sum - 1, at most %.0e", errors[i])
  plot "junction.dat" index (i - 1) using 1:2:($3 + $4 + $5 - 1) with image
}
unset multiplot
