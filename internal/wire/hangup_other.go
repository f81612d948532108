//go:build !linux

package wire

import (
	"errors"

	"golang.org/x/sys/unix"
)

// hungUp reports whether the peer has closed with nothing left unread.
func hungUp(fd uintptr) bool {
	n, _, err := unix.Recvfrom(int(fd), make([]byte, 1), unix.MSG_PEEK|unix.MSG_DONTWAIT)
	return n == 0 && err == nil || errors.Is(err, unix.ECONNRESET)
}
