# One provider for each of a mashup's five services, by Sensitive GRASP (Matos 2016, section 5.4).
# solve gives the figures of provider 0 throughout, and optimize chooses among the
# 20 providers of table 5.23. Venues and artists are asked at once, then map and song.
version: 1
time_unit: s
parameters:
  events_reliability: 0.9670
  events_time: 3.0113
  venues_reliability: 0.9837
  venues_time: 3.5059
  artists_reliability: 0.8597
  artists_time: 1.0736
  map_reliability: 0.9268
  map_time: 4.0671
  song_reliability: 0.85892
  song_time: 1.3385
models:
  mashup:
    type: ctmc
    transitions:
      Search -> Analyse: 1 / events_time
      Analyse -> VenuesDone: 1 / venues_time
      Analyse -> ArtistsDone: 1 / artists_time
      VenuesDone -> Details: 1 / artists_time
      ArtistsDone -> Details: 1 / venues_time
      Details -> MapDone: 1 / map_time
      Details -> SongDone: 1 / song_time
      MapDone -> Complete: 1 / song_time
      SongDone -> Complete: 1 / map_time
    measures:
      time: mean_time_to(Complete)
  answers:
    type: rbd
    blocks:
      events: {availability: events_reliability}
      venues: {availability: venues_reliability}
      artists: {availability: artists_reliability}
      map: {availability: map_reliability}
      song: {availability: song_reliability}
    # The source's reliabilities are in reach only if one answer of each pair is enough.
    up: events and (venues or artists) and (map or song)
measures:
  response_time: mashup.time
  reliability: answers.availability
  theta: answers.unavailability * mashup.time # equation 5.18
optimize:
  minimize: theta
  choose:
    events:
      providers:
        p0: {reliability: 0.9670, time: 3.0113}
        p1: {reliability: 0.8778, time: 2.7782}
        p2: {reliability: 0.9434, time: 2.1265}
        p3: {reliability: 0.8902, time: 3.1983}
        p4: {reliability: 0.9103, time: 3.7795}
        p5: {reliability: 0.9312, time: 3.9894}
        p6: {reliability: 0.9541, time: 3.8682}
        p7: {reliability: 0.9148, time: 1.5231}
        p8: {reliability: 0.9378, time: 3.2733}
        p9: {reliability: 0.9549, time: 1.6625}
        p10: {reliability: 0.9837, time: 3.5059}
        p11: {reliability: 0.9311, time: 4.6052}
        p12: {reliability: 0.9810, time: 4.3334}
        p13: {reliability: 0.9357, time: 1.9611}
        p14: {reliability: 0.9652, time: 2.6782}
        p15: {reliability: 0.9744, time: 4.5989}
        p16: {reliability: 0.9549, time: 3.7501}
        p17: {reliability: 0.8522, time: 2.0175}
        p18: {reliability: 0.8625, time: 3.2696}
        p19: {reliability: 0.9350, time: 4.5319}
    venues:
      providers:
        p0: {reliability: 0.9837, time: 3.5059}
        p1: {reliability: 0.9311, time: 4.6052}
        p2: {reliability: 0.9810, time: 4.3334}
        p3: {reliability: 0.9357, time: 1.9611}
        p4: {reliability: 0.9652, time: 2.6782}
        p5: {reliability: 0.9744, time: 4.5989}
        p6: {reliability: 0.9549, time: 3.7501}
        p7: {reliability: 0.8522, time: 2.0175}
        p8: {reliability: 0.8625, time: 3.2696}
        p9: {reliability: 0.9350, time: 4.5319}
        p10: {reliability: 0.9268, time: 4.0671}
        p11: {reliability: 0.9929, time: 3.4856}
        p12: {reliability: 0.8835, time: 3.4695}
        p13: {reliability: 0.9857, time: 1.3064}
        p14: {reliability: 0.8885, time: 3.7308}
        p15: {reliability: 0.9056, time: 1.2273}
        p16: {reliability: 0.8936, time: 3.5028}
        p17: {reliability: 0.9702, time: 1.7196}
        p18: {reliability: 0.9222, time: 4.3975}
        p19: {reliability: 0.9830, time: 4.9187}
    artists:
      providers:
        p0: {reliability: 0.8597, time: 1.0736}
        p1: {reliability: 0.9763, time: 3.3094}
        p2: {reliability: 0.9285, time: 4.6042}
        p3: {reliability: 0.9366, time: 4.8620}
        p4: {reliability: 0.9866, time: 4.2124}
        p5: {reliability: 0.9208, time: 4.1117}
        p6: {reliability: 0.8729, time: 2.4366}
        p7: {reliability: 0.9880, time: 3.5669}
        p8: {reliability: 0.8998, time: 2.8502}
        p9: {reliability: 0.9742, time: 2.3224}
        p10: {reliability: 0.8663, time: 1.6207}
        p11: {reliability: 0.8798, time: 3.8831}
        p12: {reliability: 0.9830, time: 2.5857}
        p13: {reliability: 0.9179, time: 4.4242}
        p14: {reliability: 0.8909, time: 4.7061}
        p15: {reliability: 0.9123, time: 3.6869}
        p16: {reliability: 0.9122, time: 1.7268}
        p17: {reliability: 0.9034, time: 1.0173}
        p18: {reliability: 0.9104, time: 3.4003}
        p19: {reliability: 0.9501, time: 1.1528}
    map:
      providers:
        p0: {reliability: 0.9268, time: 4.0671}
        p1: {reliability: 0.9929, time: 3.4856}
        p2: {reliability: 0.8835, time: 3.4695}
        p3: {reliability: 0.9857, time: 1.3064}
        p4: {reliability: 0.8885, time: 3.7308}
        p5: {reliability: 0.9056, time: 1.2273}
        p6: {reliability: 0.8936, time: 3.5028}
        p7: {reliability: 0.9702, time: 1.7196}
        p8: {reliability: 0.9222, time: 4.3975}
        p9: {reliability: 0.9830, time: 4.9187}
        p10: {reliability: 0.9300, time: 3.9414}
        p11: {reliability: 0.9386, time: 1.9414}
        p12: {reliability: 0.9669, time: 2.6959}
        p13: {reliability: 0.9579, time: 2.1591}
        p14: {reliability: 0.9737, time: 1.5192}
        p15: {reliability: 0.9397, time: 2.3304}
        p16: {reliability: 0.8708, time: 1.9284}
        p17: {reliability: 0.8654, time: 1.4829}
        p18: {reliability: 0.9208, time: 1.3554}
        p19: {reliability: 0.9664, time: 2.3104}
    song:
      providers:
        p0: {reliability: 0.85892, time: 1.3385}
        p1: {reliability: 0.93159, time: 4.3750}
        p2: {reliability: 0.97944, time: 3.0133}
        p3: {reliability: 0.97163, time: 4.7609}
        p4: {reliability: 0.98738, time: 2.9546}
        p5: {reliability: 0.91222, time: 1.5175}
        p6: {reliability: 0.90240, time: 2.8178}
        p7: {reliability: 0.85149, time: 1.3232}
        p8: {reliability: 0.89676, time: 4.7288}
        p9: {reliability: 0.85726, time: 1.9227}
        p10: {reliability: 0.92036, time: 3.7622}
        p11: {reliability: 0.90350, time: 1.9944}
        p12: {reliability: 0.87086, time: 1.8588}
        p13: {reliability: 0.94919, time: 1.2196}
        p14: {reliability: 0.97035, time: 2.8545}
        p15: {reliability: 0.91226, time: 1.5222}
        p16: {reliability: 0.87014, time: 4.3974}
        p17: {reliability: 0.90527, time: 2.1776}
        p18: {reliability: 0.97126, time: 4.7393}
        p19: {reliability: 0.91387, time: 3.5298}
