//go:build !linux

package scratch

func adviseHuge([]uint64) {}
