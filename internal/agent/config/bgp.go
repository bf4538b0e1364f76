package config

import (
	"net/netip"
	"strings"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/upa"
	"github.com/lsp-ping/lsp-ping/internal/input"
)

// BGP describes the side-sessions that feed the agent's view of the routes.
type BGP struct {
	ASN         ASN            `yaml:"asn" min:"1"`
	RouterID    netip.Addr     `yaml:"router_id"`
	Listen      netip.AddrPort `yaml:"listen" port:"179"` // invalid for no listener
	ClusterID   netip.Addr     `yaml:"cluster_id"`
	HoldTime    input.Duration `yaml:"hold_time" min:"3s" max:"65535s"`
	RestartTime input.Duration `yaml:"restart_time" min:"1s" max:"4095s"`
	RouteLimit  int            `yaml:"route_limit" min:"1"`
	// Encapsulation is that of the EVPN routes that name none.
	Encapsulation Encapsulation `yaml:"encapsulation" oneof:"auto vxlan mpls"`
	Peers         []Peer        `yaml:"peers"`
}

// Encapsulation is "auto", "vxlan" or "mpls".
type Encapsulation string

// Assumed returns the encapsulation, or none for "auto".
func (e Encapsulation) Assumed() bgpview.Encapsulation {
	return map[Encapsulation]bgpview.Encapsulation{"vxlan": bgpview.VXLAN, "mpls": bgpview.MPLS}[e]
}

// Peer is a BGP neighbour.
type Peer struct {
	Address              netip.Addr         `yaml:"address"`
	LocalAddress         netip.Addr         `yaml:"local_address"` // invalid lets the kernel choose
	VRF                  string             `yaml:"vrf"`
	ASN                  ASN                `yaml:"asn" min:"1"`
	LocalASN             ASN                `yaml:"local_asn" min:"1"`
	Port                 uint16             `yaml:"port" min:"1"`
	Passive              bool               `yaml:"passive"`
	PasswordFile         string             `yaml:"password_file"`
	Password             Secret             `yaml:"-"`
	Families             []message.Family   `yaml:"families"` // empty for all
	RouteReflectorClient bool               `yaml:"route_reflector_client"`
	Unreachability       PeerUnreachability `yaml:"unreachability"`
	UPA                  PeerUPA            `yaml:"upa"`
}

// Framing names the revision of the draft whose NLRI layout a peer speaks.
type Framing string

// The framings of the unreachability SAFI.
const (
	Draft05 Framing = "draft-05"
	Draft06 Framing = "draft-06"
)

// PeerUnreachability says how unreachability reports are exchanged with a peer.
type PeerUnreachability struct {
	Framing   Framing `yaml:"framing" oneof:"draft-05 draft-06"`
	Send      bool    `yaml:"send"`
	EVPN      bool    `yaml:"evpn"`
	Aggregate bool    `yaml:"aggregate"`
}

// PeerUPA says whether a peer is sent unreachable prefix announcements.
type PeerUPA struct {
	Send bool     `yaml:"send"`
	Form upa.Form `yaml:"form" oneof:"attribute community"`
}

// SideSessionAddress is the address and router ID from which an agent best
// reaches the routing daemon on its own host.
var SideSessionAddress = netip.AddrFrom4([4]byte{127, 0, 0, 2})

// longestPassword is TCP_MD5SIG_MAXKEYLEN.
const longestPassword = 80

func (p *Peer) setDefaults() {
	p.Port = 179
	p.Unreachability.Framing = Draft06
	p.UPA.Form = upa.Attribute
}

var frrFamilyNames = strings.NewReplacer("l2vpn-evpn", "evpn", "labeled-unicast", "labeled", "vpnv4", "ipv4-vpn", "vpnv6", "ipv6-vpn")

// parseFamily also takes the spellings of FRR, such as "l2vpn evpn".
func parseFamily(s string) (message.Family, error) {
	name := strings.Join(strings.Fields(strings.ReplaceAll(strings.ToLower(s), "_", " ")), "-")
	return message.ParseFamily(frrFamilyNames.Replace(name))
}

func (d *decoder) checkBGP(bgp *BGP) {
	if len(bgp.Peers) > 0 {
		d.require("bgp", "asn")
	}
	if bgp.HoldTime.Std()%time.Second != 0 {
		d.failf("bgp.hold_time", "must be whole seconds (RFC 4271 section 4.2)")
	}
	d.checkIdentifier("bgp.router_id", &bgp.RouterID, defaultRouterID(bgp.Peers))
	d.checkIdentifier("bgp.cluster_id", &bgp.ClusterID, bgp.RouterID)
	addresses := map[netip.Addr]string{}
	for i := range bgp.Peers {
		path := item("bgp.peers", i)
		d.checkPeer(path, &bgp.Peers[i], bgp)
		checkUnique(d, addresses, bgp.Peers[i].Address, path+".address")
	}
}

func defaultRouterID(peers []Peer) netip.Addr {
	for _, peer := range peers {
		// A session to the PE's own address from that address must not take the daemon's router ID.
		if peer.LocalAddress.Is4() && !peer.LocalAddress.IsUnspecified() && peer.LocalAddress != peer.Address {
			return peer.LocalAddress
		}
	}
	return SideSessionAddress
}

func (d *decoder) checkIdentifier(path string, id *netip.Addr, fallback netip.Addr) {
	if !d.has(path) {
		*id = fallback
	} else if !id.Is4() || id.IsUnspecified() {
		d.failf(path, "must be an IPv4 address other than 0.0.0.0")
	}
}

func (d *decoder) checkPeer(path string, peer *Peer, bgp *BGP) {
	d.require(path, "address")
	if peer.ASN == 0 {
		peer.ASN = bgp.ASN
	}
	if peer.Address.IsUnspecified() || peer.Address.IsMulticast() {
		d.failf(path+".address", "%s is not the address of one router", peer.Address)
	}
	if peer.LocalAddress.IsValid() && peer.Address.IsValid() && peer.LocalAddress.Is4() != peer.Address.Is4() {
		d.failf(path+".local_address", "%s and the peer's %s are of different IP versions", peer.LocalAddress, peer.Address)
	}
	if peer.Passive && !bgp.Listen.IsValid() {
		d.failf(path+".passive", "a passive peer connects to the agent, so it needs bgp.listen")
	}
	if d.has(path+".vrf") && !deviceName.MatchString(peer.VRF) {
		d.failf(path+".vrf", "%+.40q is not the name of a VRF device", peer.VRF)
	}
	if peer.Passive && peer.VRF != "" {
		d.failf(path+".vrf", "bgp.listen is in no VRF, so a peer in one cannot be passive")
	}
	if peer.LocalASN != 0 && (peer.ASN != bgp.ASN || peer.LocalASN == bgp.ASN) {
		d.failf(path+".local_asn",
			"it makes eBGP of a session within AS %d: the peer must be in that AS, and this number another", bgp.ASN)
	}
	if peer.RouteReflectorClient && peer.ASN != bgp.ASN {
		d.failf(path+".route_reflector_client", "only a peer in the agent's own AS can be a client")
	}
	families := map[message.Family]string{}
	for i, family := range peer.Families {
		checkUnique(d, families, family, item(path+".families", i))
	}
	if d.has(path+".families") && len(peer.Families) == 0 {
		d.failf(path+".families", "the list is empty: leave the key out to offer all families")
	}
}

func (d *decoder) loadPasswords(peers []Peer) {
	for i := range peers {
		peer, path := &peers[i], item("bgp.peers", i)+".password_file"
		if peer.PasswordFile == "" {
			continue
		}
		var err error
		if peer.Password, err = ReadSecret(peer.PasswordFile); err != nil {
			d.failf(path, "%w", err)
		} else if len(peer.Password.Reveal()) > longestPassword {
			d.failf(path, "the password is longer than the %d bytes that TCP MD5 takes", longestPassword)
		}
	}
}
