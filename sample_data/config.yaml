input: data.sgy
templates: [srme.sgy, water_layer.sgy]
output:
  primaries: primaries.sgy
  multiples: multiples.sgy
