package worlds

import (
	"testing"

	"github.com/probdb/probdb/tests/harness"
)

func TestFiles(t *testing.T) { harness.RunFiles(t, "testdata/*.sql") }
