package mem

import (
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/probdb/probdb/internal/base/pgerr"
)

func TestUnchargedHeapCountsButGarbageDoesNot(t *testing.T) {
	const limit = 64 << 20
	t.Setenv("GOMEMLIMIT", "")
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(-1))
	defer TuneRuntime(limit)()
	account, uncharged := NewLimit(limit), make([]byte, limit+limit/2)
	if err := account.Grow(limit / 2); !pgerr.Is(err, pgerr.OutOfMemory) || account.Used() != 0 {
		t.Errorf("got %v with %d bytes charged, want 53200 and none", err, account.Used())
	}
	runtime.KeepAlive(uncharged)
	if err := account.Grow(limit / 2); err != nil {
		t.Errorf("got %v once the heap was garbage", err)
	}
}
