package lab

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
)

const (
	// MaxPEs is how many PEs the address plan holds.
	MaxPEs = 127
	// Uplink is a PE's link to the spine.
	Uplink = "core"
	// UnderlayMTU leaves room for a tenant's 1500 bytes in VXLAN over IPv6.
	UnderlayMTU = 1600
	// ASN is the fabric's autonomous system.
	ASN = 65000
)

// A Fabric is PEs around one spine router. PE n has the loopback addresses
// 192.0.2.n and 2001:db8::n; static routes join them. The spine routes rather
// than bridges because all namespaces share one small neighbour table.
//
// Its methods are not safe for concurrent use.
type Fabric struct {
	// Dir holds the files and sockets, and is removed by Close.
	Dir string
	// Spine has a link to each PE, named after it.
	Spine *Namespace
	PEs   []*PE

	options    Options
	namespaces []*Namespace
}

// Options describe a fabric.
type Options struct {
	// Binary is the lsp-ping that agents and commands run.
	Binary string
	// IPv6 makes the IPv6 loopback addresses the VTEPs.
	IPv6 bool
}

// A PE is a router of the fabric.
type PE struct {
	*Namespace
	// Index counts from 1.
	Index int
	// RouterID is the IPv4 loopback address.
	RouterID netip.Addr
	// VTEP is the loopback address of the underlay's family.
	VTEP netip.Addr
	// Dir holds the PE's files and sockets.
	Dir string
	// Agent and Tracer are the latest that were started, or nil.
	Agent, Tracer *Process

	fabric *Fabric
}

// NewFabric makes a fabric with no PE.
func NewFabric(options Options) (*Fabric, error) {
	dir, err := TempDir()
	if err != nil {
		return nil, err
	}
	f := &Fabric{Dir: dir, options: options}
	if f.Spine, err = f.addForwarder("spine"); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

// Close ends every process and removes the fabric.
func (f *Fabric) Close() error {
	for _, ns := range slices.Backward(f.namespaces) {
		ns.Close()
	}
	f.namespaces = nil
	return os.RemoveAll(f.Dir)
}

// AddNamespace adds a namespace with no links, which ends with the fabric. Its
// IPv6 addresses will skip duplicate detection.
func (f *Fabric) AddNamespace(name string) (*Namespace, error) {
	ns, err := NewNamespace(name)
	if err != nil {
		return nil, err
	}
	f.namespaces = append(f.namespaces, ns)
	// A new namespace inherits the host's IPv4 settings; these must not vary.
	return ns, ns.Sysctl("net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.default.rp_filter=0",
		"net.ipv6.conf.default.accept_dad=0")
}

// AddRouter adds a PE that has only its loopback, for topologies other than
// the star: join it to others with [Connect].
func (f *Fabric) AddRouter(name string) (*PE, error) {
	index := len(f.PEs) + 1
	if index > MaxPEs {
		return nil, fmt.Errorf("a fabric holds at most %d PEs", MaxPEs)
	}
	ns, err := f.addForwarder(name)
	if err != nil {
		return nil, err
	}
	pe := &PE{Namespace: ns, Index: index, RouterID: addrf("192.0.2.%d", index), Dir: filepath.Join(f.Dir, name), fabric: f}
	pe.VTEP = pe.RouterID
	if f.options.IPv6 {
		pe.VTEP = pe.Loopback6()
	}
	f.PEs = append(f.PEs, pe)
	return pe, errors.Join(os.Mkdir(pe.Dir, 0o755), pe.AddAddress("lo", HostPrefix(pe.RouterID), HostPrefix(pe.Loopback6())))
}

// AddPE adds the next PE, named pe1, pe2 and so on, and joins it to the spine.
func (f *Fabric) AddPE() (*PE, error) {
	pe, err := f.AddRouter(fmt.Sprintf("pe%d", len(f.PEs)+1))
	if err != nil {
		return nil, err
	}
	return pe, pe.AddUplink()
}

// AddUplink joins the PE to the spine.
func (pe *PE) AddUplink() error {
	spine := pe.fabric.Spine
	if err := Connect(pe.Namespace, Uplink, spine, pe.Name); err != nil {
		return err
	}
	return errors.Join(pe.SetMTU(Uplink, UnderlayMTU), spine.SetMTU(pe.Name, UnderlayMTU), pe.RouteUnderlay())
}

// Loopback6 is the PE's IPv6 loopback address.
func (pe *PE) Loopback6() netip.Addr { return addrf("2001:db8::%d", pe.Index) }

// RouteUnderlay sets the addresses and routes at both ends of the uplink. Call
// it again after the link was down, which removes them.
func (pe *PE) RouteUnderlay() error {
	spine := pe.fabric.Spine
	var errs []error
	for _, family := range []struct {
		spine, loopback netip.Addr
		loopbacks       string
	}{
		{addrf("198.51.100.%d", 2*pe.Index), pe.RouterID, "192.0.2.0/24"},
		{addrf("2001:db8:c:%d::2", pe.Index), pe.Loopback6(), "2001:db8::/64"},
	} {
		own, bits := family.spine.Next(), family.spine.BitLen()-1
		errs = append(errs,
			spine.AddAddress(pe.Name, netip.PrefixFrom(family.spine, bits)),
			pe.AddAddress(Uplink, netip.PrefixFrom(own, bits)),
			spine.AddRoute(HostPrefix(family.loopback), own),
			pe.AddRoute(netip.MustParsePrefix(family.loopbacks), family.spine),
			pe.AddRoute(uplinks(own), family.spine))
	}
	return errors.Join(errs...)
}

// HostPrefix is the prefix that holds only addr.
func HostPrefix(addr netip.Addr) netip.Prefix { return netip.PrefixFrom(addr, addr.BitLen()) }

// uplinks covers the uplink addresses of one family.
func uplinks(own netip.Addr) netip.Prefix {
	if own.Is4() {
		return netip.PrefixFrom(own, 24).Masked()
	}
	return netip.PrefixFrom(own, 48).Masked()
}

func (f *Fabric) addForwarder(name string) (*Namespace, error) {
	ns, err := f.AddNamespace(name)
	if err != nil {
		return nil, err
	}
	return ns, ns.Sysctl("net.ipv4.ip_forward=1", "net.ipv6.conf.all.forwarding=1")
}

func addrf(format string, numbers ...any) netip.Addr {
	return netip.MustParseAddr(fmt.Sprintf(format, numbers...))
}
