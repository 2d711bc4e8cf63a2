# What all pictures share. Line style 1 is the conservative transfer, and 2 is injection.
set terminal pngcairo size 1100,480 font "sans,11"
set datafile separator ","
set style line 1 linecolor rgb "#0060ad" linewidth 2 pointtype 7
set style line 2 linecolor rgb "#d95f02" linewidth 2 pointtype 6
set grid linecolor rgb "#d0d0d0"

transfers = "conservative injection"
history(i) = word(transfers, i)."/history.csv"
array first_mass[2]
do for [i = 1:2] {
  stats history(i) skip 1 every ::0::0 using 4 nooutput
  first_mass[i] = STATS_min
}
# A drift of exactly zero has no place on a logarithmic axis.
drift(i, mass) = abs(mass - first_mass[i]) > 1e-19 ? abs(mass - first_mass[i]) : 1e-19
