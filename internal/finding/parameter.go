package finding

import (
	"net/netip"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
	"github.com/lsp-ping/lsp-ping/netlinkfib"
)

// A parameter is a typed gap in an entry's text.
type parameter[T any] struct {
	declaration
	pack func(T) value
}

type declaration struct {
	name string
	kind kind
}

// as gives a parameter another name, for an entry that has two of a kind.
func (p parameter[T]) as(name string) parameter[T] {
	p.name = name
	return p
}

func declare[T any](name string, kind kind, pack func(T) value) parameter[T] {
	return parameter[T]{declaration{name, kind}, pack}
}

// The parameters that become a finding's subjects.
var (
	device    = declare("device", kindDevice, packLink)
	bridge    = declare("bridge", kindBridge, packLink)
	vlan      = declare("vlan", kindVLAN, func(id uint16) value { return value{number: uint64(id)} })
	service   = declare("service", kindService, packService)
	mac       = declare("mac", kindMAC, func(mac evpn.MAC) value { return value{mac: mac} })
	address   = declare("address", kindAddress, packAddress)
	pe        = declare("pe", kindPE, packAddress)
	prefix    = declare("prefix", kindRoute, packPrefix)
	direction = declare("direction", kindDirection, func(d Direction) value { return value{text: string(d)} })
	// table reads as "VRF red", "the default VRF" or "table 7"; {table.id} is its number.
	table = declare("table", kindTable, packTable)
	// deviceName is for a device that the mirror does not have.
	deviceName = declare("device", kindDevice, packText)
)

// The parameters that are only words.
var (
	target = declare("fec", kindFEC, func(f *fec.FEC) value { return value{fec: f} })
	// command is a command line, or part of one, that is quoted already.
	command = declare("command", kindVerbatim, packText)
)

func text(name string) parameter[string] { return declare(name, kindText, packText) }

func number(name string) parameter[int] {
	return declare(name, kindNumber, func(n int) value { return value{number: uint64(n)} })
}

func duration(name string) parameter[time.Duration] {
	return declare(name, kindDuration, func(d time.Duration) value { return value{number: uint64(d)} })
}

// A Table is a routing table, with its VRF device if it has one.
type Table struct {
	ID  uint32
	VRF *netlinkfib.Link
}

func packText(s string) value { return value{text: s} }

func packAddress(a netip.Addr) value { return value{address: a} }

func packPrefix(p netip.Prefix) value { return value{address: p.Addr(), number: uint64(p.Bits())} }

func packService(s bgpview.Service) value {
	return value{number: uint64(s.ID), encapsulation: s.Encapsulation}
}

func packLink(link *netlinkfib.Link) value {
	if link == nil {
		return value{text: "(gone)"}
	}
	return value{text: link.Name}
}

func packTable(t Table) value {
	if t.VRF == nil {
		return value{number: uint64(t.ID)}
	}
	return value{number: uint64(t.ID), text: t.VRF.Name}
}
