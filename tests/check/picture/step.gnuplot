# Draws docs/images/step.png. From the top of the checkout, with the tests configured in build/:
#
#   cmake --build build --target step-picture
#   build/bin/step-picture > step.dat && gnuplot tests/check/picture/step.gnuplot
set terminal pngcairo size 960,330 font "sans,10"
set output "docs/images/step.png"
array names = ["Injection", "Projection", "Projection with bounds 0:1"]
array colours = ["#d55e00", "#0072b2", "#009e73"]
array overshoots[3]
array drifts[3]
do for [i = 1:3] {
  stats "step.dat" index 4 every ::(i - 1)::(i - 1) using 1 nooutput
  overshoots[i] = STATS_max
  stats "step.dat" index 4 every ::(i - 1)::(i - 1) using 2 nooutput
  drifts[i] = STATS_max
}

set multiplot layout 1,3
set xrange [0:1]
set yrange [-0.25:1.25]
set xtics 0.25 nomirror
set ytics 0.5 nomirror
set border 3
set xlabel "x"
set key at 0.5,0.4 center samplen 1
set object rectangle from 0,0 to 1,1 behind fillcolor "#f2f2f2" fillstyle solid noborder
do for [i = 1:3] {
  set title sprintf("%s\novershoot %.2g, mass changed by %.1e", names[i], overshoots[i], drifts[i])
  plot "step.dat" index 0 with lines dashtype 2 linecolor "#444444" title "32 cells", \
       "" index i with linespoints pointtype 7 pointsize 0.6 linewidth 2 \
       linecolor rgb colours[i] title "16 cells"
}
unset multiplot
