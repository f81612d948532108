package provenance

import "time"

// Settings are the session's probdb.* settings.
type Settings struct {
	ExactTimeout time.Duration // probdb.exact_timeout; 0 means none.
	BoundsTime   time.Duration // probdb.bounds_time
	Seed         int64         // probdb.seed; 0 draws a fresh one for each statement.
	Cache        *Cache        // The server's cache, or nil while probdb.cache is off.
	Open         *Opening      // For OpenAnswer.
}
