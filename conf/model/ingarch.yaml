_target_: fleetcast.models.baselines.ingarch.Ingarch
output: negative_binomial  # or point
regime: [10, 16]  # the local hours, from and until, that have parameters of their own
memory: 48  # bins that the recursion runs over before a forecast
