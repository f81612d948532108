// Package hard tests, through SQL, what answers lineage that is not read-once.
package hard

import (
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

func TestFiles(t *testing.T) { harness.RunFiles(t, "testdata/*.sql") }
