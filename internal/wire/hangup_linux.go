package wire

import "golang.org/x/sys/unix"

// hungUp reports whether the peer has closed, even behind unread data.
func hungUp(fd uintptr) bool {
	poll := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLRDHUP}}
	n, err := unix.Poll(poll, 0)
	return err == nil && n > 0
}
