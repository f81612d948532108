models:
  - name: detection
    columns:
      - name: id
        data_tests: [unique, not_null]
  - name: richness
    description: The expected number of species in each park.
    columns:
      - name: species
        description: A species counts by the chance that it is there.
        data_tests: [not_null]
