package netlinkfib

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/evpn"
)

// Kind is a link's driver, as "ip link add type" names it. It is empty for
// physical interfaces and the loopback.
type Kind string

// The kinds that the mirror knows more about.
const (
	KindBond    Kind = "bond"
	KindBridge  Kind = "bridge"
	KindDummy   Kind = "dummy"
	KindGeneve  Kind = "geneve"
	KindMACVLAN Kind = "macvlan"
	KindTun     Kind = "tun" // also a tap
	KindVeth    Kind = "veth"
	KindVLAN    Kind = "vlan"
	KindVRF     Kind = "vrf"
	KindVXLAN   Kind = "vxlan"
)

// Link is a network interface. Other links are named by index, 0 being none.
type Link struct {
	Index        int
	Name         string
	Kind         Kind
	HardwareType uint16 // ARPHRD_*
	MAC          evpn.MAC
	MTU          int
	Up           bool // administratively
	Running      bool // up, with carrier, and operationally up or unknown
	NoARP        bool // it resolves no neighbours, and answers no ARP
	Promiscuous  bool // by its own flag

	Master int // the bridge, bond or VRF that it is enslaved to
	Parent int // the link, in this namespace, that it is stacked on
	Peer   int // the other end of a veth pair, if that is in this namespace

	VLANID       uint16 // of a VLAN device
	VLANProtocol uint16 // the EtherType of the tags of a VLAN device or a bridge

	// VRF is the VRF device that the link belongs to, directly or through its
	// masters. A VRF device belongs to itself.
	VRF int
	// Table is the routing table of VRF, or TableMain.
	Table uint32
	// TenantFacing is true for VRFs other than [State.UnderlayVRFs], for bridges
	// with a tunnel port, for whatever is enslaved to or stacked on a tenant-facing
	// link, and for a bridge that a veth pair joins to such a one, unless it has an
	// address of the underlay. It is false for tunnel devices, which face the fabric.
	TenantFacing bool

	// The sysctls as the kernel obeys them, with those under "all".
	MPLSInput      bool
	IPv4Forwarding bool
	IPv6Forwarding bool // all.forwarding, or the link's force_forwarding
	IPv6Disabled   bool
	AcceptLocal    bool
	RPFilter       uint8 // 1 is strict, 2 loose
	ARPIgnore      uint8
	ARPFilter      bool
	IPv6MTU        int // 0 if it is not known; at most MTU

	Addresses []netip.Prefix // sorted, without tentative ones
	VLANs     []VLAN         // of a bridge port, or of the bridge itself; sorted

	VXLAN  VXLAN      // if IsTunnel
	Bridge Bridge     // if Kind is KindBridge
	Port   BridgePort // if Master is a bridge
	Bond   Bond       // if Kind is KindBond, or Master is a bond
}

// IsTunnel reports whether the link is a VXLAN or Geneve device.
func (l *Link) IsTunnel() bool { return l.Kind == KindVXLAN || l.Kind == KindGeneve }

func isBridge(link *Link) bool { return link != nil && link.Kind == KindBridge }

// fixedRemote returns where a Geneve device sends all frames, if it has such a destination.
func (l *Link) fixedRemote() netip.Addr {
	if l.Kind != KindGeneve {
		return netip.Addr{}
	}
	return l.VXLAN.Group
}

// VXLAN holds the settings of a VXLAN device, or those that a Geneve device shares with one.
type VXLAN struct {
	VNI       evpn.VNI // 0 if External
	Local     netip.Addr
	Group     netip.Addr // the default destination: a multicast group or one VTEP
	Port      uint16
	TTL       uint8 // of the outer header; 0 is the default, or inherited
	Underlay  int   // the link that it is bound to
	External  bool  // one device carries many VNIs
	VNIFilter bool  // an external device admits only listed VNIs
	Learning  bool
	GPE       bool // it speaks VXLAN-GPE
	Proxy     bool // it answers ARP and ND itself, and sends none
}

// Bridge holds the settings of a bridge.
type Bridge struct {
	VLANFiltering bool
	DefaultPVID   uint16
	LocalVLAN0    bool // fdb_local_vlan_0: local entries of VLAN 0 hold for all VLANs
}

// BridgePort holds the settings of a link as a port of its bridge.
type BridgePort struct {
	State          PortState
	NeighSuppress  bool
	Isolated       bool
	Learning       bool
	FloodUnicast   bool
	FloodMulticast bool
	FloodBroadcast bool
	VLANTunnel     bool // VLANs are mapped to VNIs
	Locked         bool // it admits only sources that the FDB has on it
	Hairpin        bool
	ProxyARP       bool
	BackupPort     int // takes its known unicast while it has no carrier
}

// Bond holds the settings of a bond or of one of its slaves.
type Bond struct {
	Mode        uint8 // BOND_MODE_*, of the bond
	SlaveBackup bool  // the slave stands by
}

// PortState is a spanning tree state.
type PortState uint8

// The states, numbered as in the kernel.
const (
	PortDisabled PortState = iota
	PortListening
	PortLearning
	PortForwarding
	PortBlocking
)

// String returns the name that bridge(8) uses.
func (s PortState) String() string {
	if s > PortBlocking {
		return "unknown"
	}
	return [...]string{"disabled", "listening", "learning", "forwarding", "blocking"}[s]
}

// VLAN is the membership of a bridge or port in one VLAN. It has effect only if
// the bridge filters VLANs.
type VLAN struct {
	VNI      evpn.VNI // what a single VXLAN device maps it to, or 0
	ID       uint16
	State    PortState
	PVID     bool
	Untagged bool
}

// VLAN returns the link's membership in a VLAN.
func (l *Link) VLAN(id uint16) (VLAN, bool) {
	if i, ok := findVLAN(l.VLANs, id); ok {
		return l.VLANs[i], true
	}
	return VLAN{}, false
}

// PVID returns the VLAN of the link's untagged frames, or 0.
func (l *Link) PVID() uint16 {
	for _, vlan := range l.VLANs {
		if vlan.PVID {
			return vlan.ID
		}
	}
	return 0
}

// Forwards reports whether a bridge port is running and forwarding in a VLAN.
// Pass 0 for a bridge that does not filter VLANs.
func (l *Link) Forwards(vlan uint16) bool {
	if !l.Running || l.Port.State != PortForwarding {
		return false
	}
	if vlan == 0 {
		return true
	}
	member, ok := l.VLAN(vlan)
	return ok && member.State == PortForwarding
}

func findVLAN(vlans []VLAN, id uint16) (int, bool) {
	return slices.BinarySearchFunc(vlans, id, func(v VLAN, id uint16) int { return cmp.Compare(v.ID, id) })
}
