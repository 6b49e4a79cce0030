# Nothing but the keys that you add, such as +search.optim.pickup_weight=[1,2,4].
{}
