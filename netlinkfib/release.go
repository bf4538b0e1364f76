package netlinkfib

import (
	"fmt"
	"sync"

	"golang.org/x/sys/unix"
)

// A release is a version of Linux, for the behaviour that no netlink message tells.
type release struct{ major, minor int }

// runningRelease is zero if the kernel's name for itself begins with no version.
var runningRelease = sync.OnceValue(func() (r release) {
	var name unix.Utsname
	if unix.Uname(&name) == nil {
		_, _ = fmt.Sscanf(unix.ByteSliceToString(name.Release[:]), "%d.%d", &r.major, &r.minor)
	}
	return r
})

func (r release) atLeast(major, minor int) bool {
	return r.major > major || r.major == major && r.minor >= minor
}

// rulesIgnoreVRFs reports whether iif and oif of a rule miss the packets of a VRF's members.
func (r release) rulesIgnoreVRFs() bool { return r.atLeast(5, 18) && !r.atLeast(6, 15) }
