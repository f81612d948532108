package mem

import (
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
)

// DefaultLimit returns 60% of the memory of the machine or, if that is less, of
// the process's container. The rest is for garbage and for what is not charged.
func DefaultLimit() Size {
	return Size(min(physicalMemory(), containerLimit(os.DirFS("/"))) / 10 * 6 >> 20 << 20)
}

// containerLimit returns the lowest limit on the process's control groups, of
// either version, or a huge number if there is none.
func containerLimit(root fs.FS) int64 {
	least := int64(1 << 62)
	groups, _ := fs.ReadFile(root, "proc/self/cgroup") // Without the file there are no groups.
	for line := range strings.Lines(string(groups)) {
		parts := strings.SplitN(strings.TrimSpace(line), ":", 3)
		mount, file := "sys/fs/cgroup", "memory.max"
		switch {
		case len(parts) < 3:
			continue
		case strings.Contains(parts[1], "memory"):
			mount, file = "sys/fs/cgroup/memory", "memory.limit_in_bytes"
		case parts[1] != "":
			continue
		}
		for group := path.Join("/", parts[2]); ; group = path.Dir(group) {
			text, _ := fs.ReadFile(root, path.Join(mount, group, file)) // A container sees only some of the levels.
			if limit, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64); err == nil && limit > 0 {
				least = min(least, limit)
			}
			if group == "/" {
				break
			}
		}
	}
	return least
}

// assumedMemory stands in where the system does not say how much it has.
const assumedMemory = 4 << 30
