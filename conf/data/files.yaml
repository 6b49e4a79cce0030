defaults:
  - _series
  - _reading
  - _self_

source: files  # your own files: Parquet, CSV, TSV or xlsx, also in gzip or zip
trips: null  # trip records with zone ids or coordinates: a path, folder, glob or list of them
demand: null  # or counts: time, zone, demand, or one column per zone; an absent row is 0
zones: null  # polygons (GeoJSON, shapefile) or a table of zone, lon, lat; sets the study area
zone_id: null  # the id field of that file, when it is not recognised
od: null  # time, origin, destination, trips: destination shares when there are only counts
demographics: null  # zone, [year,] share...
roads: null  # an OpenStreetMap .osm.pbf or an OSMnx .graphml; without roads, straight lines
road_nodes: null  # or two tables: node, lon, lat
road_edges: null  # source, target, length_m
timezone: null  # IANA name, such as America/New_York, for calendars and stamps without an offset
start: null  # first local date to read; by default where the records start in earnest
end: null  # last local date to read
max_dropped: 0.5  # losing more than this share of the rows is an error
cache: true  # keep counts made from trips in $FLEETCAST_CACHE or the user's cache folder
