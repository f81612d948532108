package scratch

import (
	"syscall"
	"unsafe"
)

// adviseHuge asks for huge pages, which are faulted in 512 at a time and spare
// random access most of its TLB misses. A large Go allocation starts on a page.
func adviseHuge(words []uint64) {
	const hugePage = 2 << 20
	if bytes := 8 * len(words); bytes >= hugePage {
		// A kernel without them refuses, and the slab works as it is.
		_ = syscall.Madvise(unsafe.Slice((*byte)(unsafe.Pointer(&words[0])), bytes), syscall.MADV_HUGEPAGE)
	}
}
