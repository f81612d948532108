snapshots:
  - name: presence_history
    relation: ref('presence')
    config:
      unique_key: [park, species]
      strategy: check
      check_cols: [chance]
