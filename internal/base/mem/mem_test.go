package mem

import (
	"testing"
	"testing/fstest"

	"github.com/probdb/probdb/internal/base/pgerr"
)

func TestChildrenShareTheLimit(t *testing.T) {
	root := NewLimit(100)
	a, b := root.Child(), root.Child().Child()
	if err := a.Grow(60); err != nil {
		t.Fatal(err)
	}
	if err := b.Grow(41); !pgerr.Is(err, pgerr.OutOfMemory) || b.Used() != 0 || root.Used() != 60 {
		t.Fatalf("past the limit: %v, with %d and %d charged", err, b.Used(), root.Used())
	}
	a.Close()
	if err := b.Grow(100); err != nil || root.Used() != 100 {
		t.Fatalf("after the other has closed: %v, with %d charged", err, root.Used())
	}
}

func TestSize(t *testing.T) {
	for text, want := range map[string]string{"8GB": "8GB", "1.5 gb": "1536MB", "256MiB": "256MB", "2g": "2GB",
		"1000": "1000", "2048B": "2kB",
		"": "", "GB": "", "-1GB": "", "8PB": "", "8GG": "", "NaN": "", "1e30": ""} {
		var size Size
		if err := size.Set(text); (err != nil) != (want == "") || err == nil && size.String() != want {
			t.Errorf("%q: got %s, %v; want %q", text, size, err, want)
		}
	}
}

func TestContainerLimit(t *testing.T) {
	for want, files := range map[int64]map[string]string{
		1 << 62: {"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "max\n"},
		100:     {"proc/self/cgroup": "0::/\n", "sys/fs/cgroup/memory.max": "100\n"},
		200: {
			"proc/self/cgroup":             "0::/a/b\n",
			"sys/fs/cgroup/a/memory.max":   "200\n",
			"sys/fs/cgroup/a/b/memory.max": "900\n",
		},
		300: {
			"proc/self/cgroup":                           "5:cpu:/x\n4:memory:/docker/x\n",
			"sys/fs/cgroup/memory/memory.limit_in_bytes": "300\n",
		},
	} {
		root := fstest.MapFS{}
		for name, text := range files {
			root[name] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := containerLimit(root); got != want {
			t.Errorf("%v: got %d, want %d", files, got, want)
		}
	}
}
