package scratch

import "unsafe"

// Room makes space for n more elements. It doubles, where append would copy a
// large slice five times as often, and it does not touch the spare capacity.
func Room[T any](s []T, n int) []T {
	if cap(s)-len(s) >= n {
		return s
	}
	return append(fresh[T](len(s) + max(n, len(s), 8))[:0], s...)
}

// Zeroed returns n zero elements, in buf if it is large enough.
func Zeroed[T any](buf []T, n int) []T {
	if cap(buf) < n {
		return fresh[T](n)
	}
	clear(buf[:n])
	return buf[:n]
}

// fresh is make, with huge pages for a large slice.
func fresh[T any](n int) []T {
	s := make([]T, n)
	if n > 0 {
		adviseHuge(unsafe.Pointer(&s[0]), n*int(unsafe.Sizeof(s[0])))
	}
	return s
}
