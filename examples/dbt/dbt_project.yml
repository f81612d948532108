name: wildlife
profile: probdb
flags:
  send_anonymous_usage_stats: false
