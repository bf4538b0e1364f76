package lab

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
	"golang.org/x/sys/unix"
)

// A Namespace is an anonymous network namespace with its loopback up.
type Namespace struct {
	// Name appears in messages only.
	Name string
	// Netlink acts on the namespace from any goroutine.
	Netlink *netlink.Handle

	handle   netns.NsHandle
	children children
}

// NewNamespace makes a namespace. It needs CAP_SYS_ADMIN, which a user
// namespace provides.
func NewNamespace(name string) (*Namespace, error) {
	ns := &Namespace{Name: name, handle: netns.None()}
	err := switched(func() error { return unix.Unshare(unix.CLONE_NEWNET) }, func() (err error) {
		if ns.handle, err = netns.Get(); err != nil {
			return err
		}
		if ns.Netlink, err = netlink.NewHandle(unix.NETLINK_ROUTE); err != nil {
			return err
		}
		return ns.SetUp("lo")
	})
	if err != nil {
		ns.Close()
		return nil, fmt.Errorf("create network namespace %s: %w", name, err)
	}
	return ns, nil
}

// Close kills the processes started in the namespace and releases it.
func (ns *Namespace) Close() {
	ns.children.kill()
	if ns.Netlink != nil {
		ns.Netlink.Close()
	}
	if ns.handle.IsOpen() {
		_ = ns.handle.Close()
	}
}

// FD is the namespace's descriptor, valid until Close.
func (ns *Namespace) FD() int { return int(ns.handle) }

// Path names the namespace to other programs, such as nsenter --net.
func (ns *Namespace) Path() string {
	return fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), ns.FD())
}

// Do runs f inside the namespace, on the calling goroutine. Sockets that f
// opens stay in the namespace; goroutines that it starts run outside.
func (ns *Namespace) Do(f func() error) error {
	return switched(func() error { return netns.Set(ns.handle) }, f)
}

// Sysctl applies settings such as "net.ipv4.ip_forward=1".
func (ns *Namespace) Sysctl(settings ...string) error {
	return ns.Do(func() error {
		for _, setting := range settings {
			key, value, _ := strings.Cut(setting, "=")
			if err := os.WriteFile("/proc/sys/"+strings.ReplaceAll(key, ".", "/"), []byte(value), 0); err != nil {
				return fmt.Errorf("%s: set %s: %w", ns.Name, setting, err)
			}
		}
		return nil
	})
}

// switched runs f between enter and the thread's return to its own namespace.
func switched(enter, f func() error) error {
	runtime.LockOSThread()
	home, err := netns.Get()
	if err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer home.Close()
	if err := enter(); err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer func() {
		// A thread that cannot go home stays locked, and ends with its goroutine.
		if netns.Set(home) == nil {
			runtime.UnlockOSThread()
		}
	}()
	return f()
}
