package localsocket

import (
	"fmt"
	"net"

	"golang.org/x/sys/unix"
)

// Peer names the process at the other end of a connection, for a log.
func Peer(conn *net.UnixConn) string {
	name := "an unknown local process"
	raw, err := conn.SyscallConn()
	if err != nil {
		return name
	}
	_ = raw.Control(func(fd uintptr) { // A closed connection leaves the name unknown.
		if peer, err := unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED); err == nil {
			name = fmt.Sprintf("user %d, process %d", peer.Uid, peer.Pid)
		}
	})
	return name
}
