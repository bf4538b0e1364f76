package probe

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/lsp-ping/lsp-ping/bgpview"
	"github.com/lsp-ping/lsp-ping/evpn"
	"github.com/lsp-ping/lsp-ping/fec"
)

// question is a Spec whose target has been read.
type question struct {
	Spec
	// asked has a wildcard for each field that the user left out.
	asked fec.FEC
	outer []fec.FEC
	// told is the VNI or label of an EVI as its PE has told it, where no route shows one.
	told bgpview.Service
	// isAside marks a question that the prober asks for the sake of another.
	isAside bool
	// notes say how the question came from the user's.
	notes []string
}

// title names the target as the user did.
func (q *question) title() string { return string(q.Kind) + " " + cmp.Or(q.Target, string(q.EVI)) }

func parseQuestion(s Spec) (*question, error) {
	q := &question{Spec: s}
	q.Target = strings.TrimSpace(q.Target)
	if err := errors.Join(s.checkOptions(), q.readTarget()); err != nil {
		return nil, usage(err)
	}
	if err := errors.Join(q.readFields(), q.readOuter()); err != nil {
		return nil, usage(err)
	}
	return q, nil
}

// readTarget sets the FEC's type and the field that the target stands for; all others are wild.
func (q *question) readTarget() (err error) {
	f, given := &q.asked, fec.Fields(0)
	switch q.Kind {
	case MAC:
		f.Type, given = fec.TypeEVPNMAC, fec.FieldMAC
		f.MAC, err = evpn.ParseMAC(q.Target)
	case Host:
		f.Type, given = fec.TypeEVPNMAC, fec.FieldIP
		err = q.readHost()
	case IMET:
		f.Type, given = fec.TypeEVPNMulticast, fec.FieldIP
		err = q.readIMET()
	case Segment:
		f.Type, given = fec.TypeEVPNAD, fec.FieldESI
		f.ESI, err = evpn.ParseESI(q.Target)
	case EVI:
		f.Type = fec.TypeEVI
		if q.Target == "" && q.EVI == "" && len(q.Labels) == 0 {
			return errors.New("evi needs a VNI, an identifier, a name or a label")
		}
		if q.Target != "" {
			q.EVI = EVIName(q.Target)
		}
	case RSVP:
		f.IP, err = parseAddr(q.Target)
		f.Type, given = fec.TypeRSVPv6, fec.FieldIP
		if f.IP.Is4() {
			f.Type = fec.TypeRSVPv4
		}
	case Nil:
		f.Type = fec.TypeNil
		err = q.readNil()
	default:
		if q.Kind == SR && q.Adjacency.IsValid() {
			return q.readAdjacency()
		}
		*f, err = prefixFEC(q.Kind, q.Target)
		return err
	}
	f.Wild = f.Type.Fields() &^ given
	return err
}

// readHost takes the zone of a link-local address for its EVI.
func (q *question) readHost() error {
	address, zone, hasZone := strings.Cut(q.Target, "%")
	host, err := parseAddr(address)
	if hasZone && (!host.IsLinkLocalUnicast() || zone == "") {
		_, err = parseAddr(q.Target)
	}
	q.asked.IP = host
	q.EVI = cmp.Or(q.EVI, EVIName(zone))
	return err
}

// readIMET takes the PE or the EVI as the target.
func (q *question) readIMET() error {
	originator, err := parseAddr(q.Target)
	switch {
	case err == nil:
		q.asked.IP = originator
	case q.Target == "" && q.EVI == "" && !q.PE.IsValid():
		return errors.New("imet needs a PE's address or an EVI")
	case q.Target != "":
		q.EVI = EVIName(q.Target)
	}
	return nil
}

// readNil takes the egress's address, or the labels, as the target.
func (q *question) readNil() error {
	egress, err := parseAddr(q.Target)
	switch {
	case err == nil:
		q.asked.IP = egress
	case len(q.Labels) > 0 && q.Target == "":
	case len(q.Labels) > 0 || q.Labels.UnmarshalText([]byte(q.Target)) != nil || len(q.Labels) > maxGivenLabels:
		return errors.New("nil needs the egress's address, a label stack, or the address with --label")
	}
	return nil
}

func (q *question) readAdjacency() error {
	remote, err := parseAddr(q.Target)
	if err != nil {
		return err
	}
	if remote.Is4() != q.Adjacency.Is4() {
		return errors.New("the two ends of an adjacency must be of one address family")
	}
	q.asked.Type = fec.TypeAdjacency
	q.asked.Adjacency = fec.Adjacency{Type: fec.AdjacencyIPv6, Local: q.Adjacency, Remote: remote}
	if remote.Is4() {
		q.asked.Adjacency.Type = fec.AdjacencyIPv4
	}
	return nil
}

// prefixFEC reads a prefix, or a bare address, which asks for its longest match.
func prefixFEC(kind Kind, target string) (f fec.FEC, err error) {
	given := fec.FieldPrefix
	var prefix netip.Prefix
	if strings.Contains(target, "/") {
		given |= fec.FieldPrefixLen
		prefix, err = netip.ParsePrefix(strings.ReplaceAll(target, " ", ""))
		prefix = prefix.Masked()
	} else {
		var addr netip.Addr
		addr, err = parseAddr(target)
		prefix = netip.PrefixFrom(addr, addr.BitLen())
	}
	switch kind {
	case Prefix:
		f = fec.FEC{Type: fec.TypeEVPNPrefix, Prefix: prefix}
	case VPN:
		f = fec.VPN(evpn.RD{}, prefix)
	case BGP:
		f = fec.BGP(prefix)
	case LDP:
		f = fec.LDP(prefix)
	case SR:
		f = fec.SR(prefix, fec.ProtocolAny)
	case Generic:
		f = fec.Generic(prefix)
	default:
		return f, fmt.Errorf("kind %.64q is none of %v", kind, Kinds())
	}
	if err != nil {
		return f, fmt.Errorf("%.64q is neither a prefix nor an address, such as 203.0.113.0/24 or 2001:db8::1", target)
	}
	f.Wild = f.Type.Fields() &^ given
	return f, nil
}

func parseAddr(s string) (netip.Addr, error) {
	a, err := netip.ParseAddr(strings.TrimSpace(s))
	if err != nil {
		// A host pasted with its mask is still that host.
		var p netip.Prefix
		p, err = netip.ParsePrefix(s)
		a = p.Addr()
	}
	if err != nil || a.Zone() != "" || a.IsUnspecified() {
		return netip.Addr{}, fmt.Errorf("%.64q is not an IP address, such as 203.0.113.11 or 2001:db8::11", s)
	}
	return a.Unmap(), nil
}

// readFields takes the wildcard off each field that was given.
func (q *question) readFields() error {
	f := &q.asked
	esi := q.ESI
	if q.Kind == IMET {
		esi = nil // it goes into an FEC of its own
	}
	for _, o := range []struct {
		field fec.Fields
		given bool
		set   func()
	}{
		{fec.FieldRD, q.RD != nil, func() { f.RD = *q.RD }},
		{fec.FieldTag, q.Tag != nil, func() { f.Tag = *q.Tag }},
		{fec.FieldESI, esi != nil, func() { f.ESI = *esi }},
		{fec.FieldMAC, q.MAC != nil, func() { f.MAC = *q.MAC }},
		{fec.FieldGateway, q.Gateway.IsValid(), func() { f.Gateway = q.Gateway }},
		{fec.FieldTunnelID, q.TunnelID != nil, func() { f.RSVP.TunnelID = *q.TunnelID }},
		{fec.FieldExtendedTunnelID, q.ExtendedTunnelID.IsValid(), func() { f.RSVP.ExtendedTunnelID = q.ExtendedTunnelID }},
		{fec.FieldSender, q.Sender.IsValid(), func() { f.RSVP.Sender = q.Sender }},
		{fec.FieldLSPID, q.LSPID != nil, func() { f.RSVP.LSPID = *q.LSPID }},
		{fec.FieldProtocol, q.Protocol != "" && f.Type != fec.TypeAdjacency, func() { f.Protocol = q.Protocol.number() }},
	} {
		if !o.given {
			continue
		}
		if !f.Wild.Has(o.field) {
			return fmt.Errorf("%s probes take no %s", q.Kind, o.field)
		}
		f.Wild &^= o.field
		o.set()
	}
	switch {
	case q.Adjacency.IsValid() && q.Kind != SR:
		return fmt.Errorf("%s probes take no adjacency", q.Kind)
	case q.EVI != "" && !q.Kind.isTenants():
		return fmt.Errorf("%s probes take no evi", q.Kind)
	case q.Kind == IMET && !f.IP.IsValid():
		return nil // the PEs are still to be found
	}
	_, err := f.AppendValue(nil)
	return err
}

func (q *question) readOuter() error {
	for _, text := range q.Over {
		name, target, _ := strings.Cut(text, ":")
		var kind Kind
		if kind.UnmarshalText([]byte(name)) != nil || !slices.Contains([]Kind{LDP, SR, BGP, Generic, Nil}, kind) {
			return fmt.Errorf("outer FEC %.64q is not nil, or ldp, sr, bgp or generic with a colon and a prefix", text)
		}
		f := fec.FEC{Type: fec.TypeNil}
		if kind != Nil {
			var err error
			if f, err = prefixFEC(kind, strings.TrimSpace(target)); err != nil {
				return err
			}
		}
		q.outer = append(q.outer, f)
	}
	// Wildcards travel per FEC type, so within a stack a bare address is a host prefix.
	for i := range q.outer {
		q.outer[i].Wild = 0
		if q.outer[i].Type == q.asked.Type {
			q.asked.Wild = 0
		}
	}
	return nil
}
