package scratch

import (
	"syscall"
	"unsafe"
)

// adviseHuge asks for huge pages, which are faulted in 512 at a time and spare
// random access most of its TLB misses. A large Go allocation starts on a page.
func adviseHuge(start unsafe.Pointer, bytes int) {
	const hugePage = 2 << 20
	if bytes >= hugePage {
		// A kernel without them refuses, and the array works as it is.
		_ = syscall.Madvise(unsafe.Slice((*byte)(start), bytes), syscall.MADV_HUGEPAGE)
	}
}
