# The final field with its mesh, and the drift against time.
stats history(1) skip 1 using 2 nooutput
set multiplot
set origin 0,0
set size square 0.5,1
set title sprintf("%s at t = %g%s", name, STATS_max, strstrt(name, "3d") ? ", face z = 0" : "")
set autoscale cbfix
set palette defined (0 "#5ba3d0", 0.5 "#ffffff", 1 "#f08a66")
unset key
unset grid
plot [0:1] [0:1] \
  "conservative/final.csv" skip 1 using 1:2:1:($1 + $3):2:($2 + $3):(($4 + $5 + $6 + $7) / 4) \
    with boxxyerror fillstyle solid noborder linecolor palette, \
  "" skip 1 using 1:2:1:($1 + $3):2:($2 + $3) \
    with boxxyerror fillstyle empty linecolor rgb "#b0000000" linewidth 0.4

set origin 0.5,0
set size nosquare 0.5,1
set title "Mass drift"
set xlabel "time"
set key center right
set grid
set logscale y
set format y "10^{%T}"
plot [] [1e-19:1e-1] for [i = 1:2] history(i) skip 1 using 2:(drift(i, $4)) \
  with lines linestyle i title word(transfers, i)
unset multiplot
