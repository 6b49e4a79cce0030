defaults:
  - _series
  - _reading
  - _self_

source: nyc  # trip records of the New York City Taxi and Limousine Commission, downloaded once
service: yellow  # yellow, green, fhv or fhvhv
months: [2024-01]  # a list of months, or a range such as 2024-01..2024-03
boroughs: [Manhattan]  # the study area; [] is the whole city
base_url: https://d37ci6vzurychx.cloudfront.net  # TLC's address, or a mirror of it
zones: null  # your own polygons in place of TLC's zones and `boroughs`
zone_id: null  # the id field of that file, when it is not recognised
od: null  # time, origin, destination, trips: destination shares for pickups without drop-offs
demographics: null  # zone, [year,] share...
roads: null  # an OpenStreetMap .osm.pbf or an OSMnx .graphml; without roads, straight lines
road_nodes: null  # or two tables: node, lon, lat
road_edges: null  # source, target, length_m
timezone: America/New_York
max_dropped: 0.95  # losing more than this share of the rows is an error; other boroughs' are not lost
cache: true  # keep the counts beside the downloads, in $FLEETCAST_CACHE or the user's cache folder
