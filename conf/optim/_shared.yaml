horizon: null  # steps to look ahead; null: 6; 12 for mivr_tuned, 24 for fluid, by lookahead for supply_aware
pickup_weight: null  # cost of a pickup km against a rebalancing km; null: the problem's, or 1
unserved_penalty: null  # km for each unserved request; null: the problem's, or 160
equity: null  # socio or socio_standardised, from that graph; or a table of zone, weight
placement: null  # pick each move's vehicle and parking spot; null: supply_aware and mivr_tuned do
time_limit: 60  # seconds for one decision
