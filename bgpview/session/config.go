package session

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
)

// Defaults and limits of a configuration.
const (
	DefaultPort        = 179
	DefaultHoldTime    = 90 * time.Second
	DefaultRestartTime = 120 * time.Second

	minHoldTime     = 3 * time.Second
	maxHoldTime     = math.MaxUint16 * time.Second
	maxRestartTime  = 4095 * time.Second
	maxPasswordSize = 80
)

// Config describes a speaker and its peers.
type Config struct {
	ASN      uint32
	RouterID netip.Addr
	// Listen accepts connections from the peers. Without it the speaker only dials.
	Listen netip.AddrPort
	// RestartTime is how long peers keep our routes after losing the connection.
	RestartTime time.Duration
	Peers       []Peer
}

// Peer describes one neighbour. Only Address is required; it names the peer.
type Peer struct {
	Address      netip.Addr
	Port         uint16
	LocalAddress netip.Addr
	VRF          string // the VRF device in which to dial; default: none
	ASN          uint32 // default: ours
	// LocalASN is the AS that the speaker gives itself towards a peer of its own
	// AS, which then sends what it would not reflect. Default: its own.
	LocalASN uint32
	Passive  bool   // wait for the peer to connect
	Password string // TCP MD5 (RFC 2385)
	HoldTime time.Duration
	// SendHoldTime ends a session whose peer has stopped reading (RFC 9687).
	// The default is twice HoldTime.
	SendHoldTime time.Duration
	Families     []message.Family     // default: [message.Families]
	Capabilities []message.Capability // offered besides the speaker's own
}

// Validate reports the first thing that makes c unusable.
func (c Config) Validate() error {
	switch {
	case len(c.Peers) == 0:
		return nil
	case c.ASN == 0:
		return errors.New("BGP needs a local AS number")
	case !c.RouterID.Is4() || c.RouterID.IsUnspecified():
		return errors.New("BGP needs a router ID: an IPv4 address other than 0.0.0.0")
	case c.RestartTime < 0 || c.RestartTime > maxRestartTime:
		return fmt.Errorf("the BGP restart time %v is not between 0s and %v", c.RestartTime, maxRestartTime)
	}
	seen := make(map[netip.Addr]bool)
	for _, peer := range c.Peers {
		s := c.settingsFor(peer)
		if seen[s.Address] {
			return fmt.Errorf("BGP peer %v is listed twice", s.Address)
		}
		seen[s.Address] = true
		if err := s.validate(c.Listen); err != nil {
			return fmt.Errorf("BGP peer %v: %w", s.Address, err)
		}
	}
	return nil
}

// settings is everything that one peer's sessions depend on, defaults filled in.
type settings struct {
	Peer
	speakerASN  uint32
	routerID    netip.Addr
	restartTime time.Duration
}

func (c Config) settingsFor(p Peer) settings {
	p.Address, p.LocalAddress = p.Address.Unmap(), p.LocalAddress.Unmap()
	p.Port = cmp.Or(p.Port, DefaultPort)
	p.ASN = cmp.Or(p.ASN, c.ASN)
	p.LocalASN = cmp.Or(p.LocalASN, c.ASN)
	p.HoldTime = cmp.Or(p.HoldTime, DefaultHoldTime)
	p.SendHoldTime = cmp.Or(p.SendHoldTime, 2*p.HoldTime)
	if len(p.Families) == 0 {
		p.Families = message.Families()
	}
	p.Families = slices.Compact(slices.Sorted(slices.Values(p.Families)))
	p.Capabilities = append([]message.Capability(nil), p.Capabilities...)
	return settings{p, c.ASN, c.RouterID, cmp.Or(c.RestartTime, DefaultRestartTime)}
}

func (s *settings) validate(listen netip.AddrPort) error {
	switch {
	case !s.Address.IsValid() || s.Address.IsUnspecified() || s.Address.IsMulticast():
		return errors.New("the address must be that of one host")
	case s.LocalAddress.IsValid() && s.LocalAddress.Is4() != s.Address.Is4():
		return fmt.Errorf("the local address %v is of another IP version", s.LocalAddress)
	case s.Passive && !reaches(s.Address, listen):
		return errors.New("a passive peer needs an address of its IP version to listen on")
	case s.Passive && s.VRF != "":
		return errors.New("a passive peer cannot be in a VRF")
	case s.LocalASN != s.speakerASN && s.ASN != s.speakerASN:
		return errors.New("only a peer in the speaker's own AS can be given a local AS")
	case s.HoldTime < minHoldTime || s.HoldTime > maxHoldTime:
		return fmt.Errorf("the hold time %v is not between %v and %v", s.HoldTime, minHoldTime, maxHoldTime)
	case s.SendHoldTime < 0:
		return errors.New("the send hold time is negative")
	case len(s.Password) > maxPasswordSize:
		return fmt.Errorf("the password is longer than %d bytes", maxPasswordSize)
	}
	_, err := message.Append(nil, s.open(false), message.Options{})
	return err
}

// reaches reports whether peer can connect to a listener; [::] serves both IP versions.
func reaches(peer netip.Addr, listen netip.AddrPort) bool {
	addr := listen.Addr().Unmap()
	return addr.IsValid() && (addr.Is4() == peer.Is4() || addr == netip.IPv6Unspecified())
}

func (s *settings) open(restarting bool) *message.Open {
	open := &message.Open{
		ASN:              s.LocalASN,
		HoldTime:         uint16(s.HoldTime / time.Second),
		RouterID:         s.routerID,
		Families:         s.Families,
		FourOctetAS:      true,
		RouteRefresh:     true,
		ExtendedMessages: true,
		// Without this capability FRR sends no End-of-RIB.
		GracefulRestart: &message.GracefulRestart{Restarting: restarting, Time: uint16(s.restartTime / time.Second)},
		Other:           s.Capabilities,
	}
	for _, family := range s.Families {
		open.AddPath = append(open.AddPath, message.AddPath{Family: family, Receive: true})
		if family == message.EVPN || family.SAFI() == message.SAFIUnreachability {
			open.GracefulRestart.Families = append(open.GracefulRestart.Families, message.RestartFamily{Family: family})
		} else if family.AFI() == message.AFIIPv4 {
			open.ExtendedNextHop = append(open.ExtendedNextHop, family)
		}
	}
	return open
}
