"""The count model: its fit, its backtest, its draws and its file.

    failures ~ Poisson(E · f(x) · r · g · u · s · a · e)

as in docs/feeder-model.md, where E is the exposure. Each other term has a module:

f     the network: `features` and `terms` make its inputs; `coefficient_error` is its error
r     lasting work: `remedy_effects`
g     groups: `groups`
u, e  the feeder's and the row's effects: `feeder_effect`
s     the system's level and the period's shocks: `level` and `period_effect`
a     an area's shock: `areas`

`fitting` fits f, r and g (stage 1, by `joint` and `mixed`), and then u, s and e (stage 2, by
`history`). `model` holds them all.
"""
