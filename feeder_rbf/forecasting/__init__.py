"""Coming rows, what work does to them, their totals, and the reasons behind them.

`forecast` asks `timeline` which periods are coming, and `outlook` for each feeder's rows in them,
with their `weather` and `customers`. The model gives those rows a distribution, and `totals` draws
each sum of it once. `work/` changes the rows; `explanation/` says what stands behind them.
"""
