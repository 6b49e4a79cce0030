horizon: null  # steps to look ahead; null: 6, but 8 for supply_aware and 24 for fluid
pickup_weight: null  # cost of a pickup km against a rebalancing km; null: the problem's, or 1
unserved_penalty: null  # km for each unserved request; null: the problem's, or 160
equity: null  # socio or socio_standardised, from that graph; or a table of zone, weight
placement: null  # pick each move's vehicle and parking spot; null: only supply_aware does
time_limit: 60  # seconds for one decision
