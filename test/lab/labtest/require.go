package labtest

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/lsp-ping/lsp-ping/internal/lab"
)

// Unavailable skips the test for lack of something, or fails it under CI.
func Unavailable(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("%s (CI=true allows no skipping)", reason)
	}
	t.Skip(reason)
}

// RequireRoot needs root, and the right to make network namespaces.
func RequireRoot(t testing.TB) {
	t.Helper()
	if os.Geteuid() != 0 {
		Unavailable(t, "needs root")
	}
	ns, err := lab.NewNamespace("trial")
	if err != nil {
		Unavailable(t, err.Error())
	}
	ns.Close()
}

// RequireTool needs programs, each given by its path or found in PATH.
func RequireTool(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			Unavailable(t, fmt.Sprintf("needs %s, which scripts/test installs", program))
		}
	}
}

// RequireNative skips a test under qemu-user, which lacks the options of our sockets and cannot start the test again.
func RequireNative(t testing.TB) {
	t.Helper()
	if os.Getenv("LSP_PING_EMULATED") != "" {
		Unavailable(t, "needs to run without qemu-user")
	}
}

// A Feature is something that a kernel may be built without.
type Feature string

// The guest of test/guest has all of these.
const (
	VXLAN         Feature = "VXLAN"
	VRF           Feature = "VRF"
	MPLS          Feature = "MPLS"
	VLANFiltering Feature = "bridge VLAN filtering"
	Dummy         Feature = "dummy links"
	Bond          Feature = "bonding"
)

// RequireKernel needs root and kernel features.
func RequireKernel(t testing.TB, features ...Feature) {
	t.Helper()
	for _, feature := range features {
		if err := feature.try(Namespace(t)); err != nil {
			Unavailable(t, fmt.Sprintf("needs a kernel with %s: %v", feature, err))
		}
	}
}

// HasKernel needs root, and reports whether the kernel has features.
func HasKernel(t testing.TB, features ...Feature) bool {
	t.Helper()
	return !slices.ContainsFunc(features, func(f Feature) bool { return f.try(Namespace(t)) != nil })
}

func (f Feature) try(ns *lab.Namespace) error {
	attrs, on := lab.Attrs("trial"), true
	switch f {
	case VXLAN:
		return ns.AddLink(&netlink.Vxlan{LinkAttrs: attrs, VxlanId: 1}, "")
	case VRF:
		return ns.AddLink(&netlink.Vrf{LinkAttrs: attrs, Table: 1}, "")
	case MPLS:
		return ns.Sysctl("net.mpls.platform_labels=16")
	case VLANFiltering:
		return ns.AddLink(&netlink.Bridge{LinkAttrs: attrs, VlanFiltering: &on}, "")
	case Dummy:
		return ns.AddLink(&netlink.Dummy{LinkAttrs: attrs}, "")
	case Bond:
		return ns.AddLink(netlink.NewLinkBond(attrs), "")
	}
	return fmt.Errorf("unknown feature %q", f)
}
