# The error of the diffusion case at its final time, against the size of its finer cells.
set terminal pngcairo size 900,400 font "sans,10"
set multiplot layout 1,2
set logscale xy
set format y "10^{%T}"
set xtics ("1/256" 1/256., "1/128" 1/128., "1/64" 1/64., "1/32" 1/32.)
set xlabel "h"
set key top left
do for [p = 1:2] {
  stats "convergence.csv" skip 1 using ($1 == p ? $3 : NaN) nooutput
  set title sprintf("L_2 error, Q%d", p)
  plot [1/300.:1/27.] \
    "convergence.csv" skip 1 using (2**-$2):($1 == p ? $3 : NaN) \
      with linespoints linestyle 1 title "conservative", \
    "" skip 1 using (2**-$2):($1 == p ? $4 : NaN) \
      with linespoints linestyle 2 dashtype 2 pointsize 2 title "injection", \
    STATS_max / 2 * (32 * x)**(p + 1) linecolor "gray40" dashtype 3 title sprintf("order %d", p + 1)
}
unset multiplot
