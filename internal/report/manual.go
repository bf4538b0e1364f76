package report

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/internal/agent/config"
	"github.com/lsp-ping/lsp-ping/internal/explain"
)

// maxOwn limits the operator's reports, and likewise the trigger's.
const maxOwn = 10_000

// Errors of Add and Clear. Any other is a fault in the request.
var (
	ErrDisabled = errors.New("this agent originates no reports: set unreachability.originate to true")
	ErrNotFound = errors.New("no such report")
	ErrStorage  = errors.New("the state file cannot be used")
)

// Request names a report to add or clear, in the operator's words.
type Request struct {
	// Prefix may be an address.
	Prefix string `json:"prefix"`
	// Reason is a name, a short form or a number. Clear ignores it.
	Reason string `json:"reason,omitempty"`
	// EVI makes it an EVPN route of that tenant; UPA makes it a UPA.
	EVI string `json:"evi,omitempty"`
	UPA bool   `json:"upa,omitempty"`
}

// Receipt tells what Add or Clear did.
type Receipt struct {
	Entry
	// Aggregate is the one that a new UPA names.
	Aggregate netip.Prefix `json:"aggregate,omitzero"`
	// Peers are those configured to be sent such a report.
	Peers []netip.Addr `json:"peers"`
	// Notes say why the report may have less effect than expected.
	Notes []string `json:"notes,omitempty"`
}

// Add makes a report, or renews one. It is on disk before it is announced.
func (s *Service) Add(request Request) (Receipt, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	entry, err := s.parse(request)
	if err != nil {
		return Receipt{}, err
	}
	receipt := Receipt{}
	if entry.UPA {
		receipt.Aggregate, err = s.checkUPA(entry, request)
	} else {
		err = s.complete(&entry, request)
	}
	if err != nil {
		return Receipt{}, err
	}
	others := slices.DeleteFunc(slices.Clone(s.manual), entry.replaces)
	if len(others) >= maxOwn {
		return Receipt{}, fmt.Errorf("this PE has %d reports, which is the limit: clear some first", maxOwn)
	}
	added := s.newRecord(entry)
	if err := s.commit(append(others, added)); err != nil {
		return Receipt{}, err
	}
	s.log.Info("reporting a prefix unreachable", "prefix", entry.Prefix, "evi", entry.EVI, "upa", entry.UPA, "reason", entry.Reason)
	receipt.Entry, receipt.Peers = added.Entry, s.audience(entry)
	receipt.Notes = s.notes(receipt)
	return receipt, nil
}

// Clear ends a report that Add made.
func (s *Service) Clear(request Request) (Receipt, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	entry, err := s.parse(request)
	if err != nil {
		return Receipt{}, err
	}
	if request.EVI != "" {
		// The device may be gone by now, and then the name alone must do.
		service, _ := s.sources.ResolveEVI(request.EVI, s.cfg.EVIs)
		entry.EVI = service.ID
	}
	i := slices.IndexFunc(s.manual, entry.replaces)
	if i < 0 {
		return Receipt{}, s.notFound(entry)
	}
	cleared := s.manual[i].Entry
	if err := s.commit(slices.DeleteFunc(slices.Clone(s.manual), entry.replaces)); err != nil {
		return Receipt{}, err
	}
	s.log.Info("cleared a report", "prefix", cleared.Prefix, "evi", cleared.EVI, "upa", cleared.UPA)
	return Receipt{Entry: cleared, Peers: s.audience(cleared)}, nil
}

func (e Entry) replaces(r record) bool {
	sameEVI := r.EVIName == e.EVIName || e.EVI != 0 && r.EVI == e.EVI
	return r.Prefix == e.Prefix && r.UPA == e.UPA && sameEVI
}

func (s *Service) parse(request Request) (Entry, error) {
	switch {
	case !s.cfg.Unreachability.Originate:
		return Entry{}, ErrDisabled
	case s.loadError != nil:
		return Entry{}, fmt.Errorf("%w: %w; repair or remove it, then reload the agent", ErrStorage, s.loadError)
	case request.UPA && request.EVI != "":
		return Entry{}, errors.New("a UPA is about the global table: give --upa or --evi, not both")
	}
	prefix, err := explain.ParsePrefix(request.Prefix)
	return Entry{Prefix: prefix, UPA: request.UPA, EVIName: request.EVI}, err
}

func (s *Service) checkUPA(entry Entry, request Request) (aggregate netip.Prefix, err error) {
	if request.Reason != "" {
		if _, err := unreach.ParseReason(request.Reason, false); err != nil {
			return netip.Prefix{}, err
		}
	}
	if err := s.sources.Reports.Check(entry.own()); err != nil {
		return netip.Prefix{}, err
	}
	return s.sources.UPAs.Aggregate(entry.Prefix)
}

// complete fills in the reason and the tenant of a new report.
func (s *Service) complete(entry *Entry, request Request) (err error) {
	if request.Reason != "" {
		if entry.Reason, err = unreach.ParseReason(request.Reason, request.EVI != ""); err != nil {
			return err
		}
	}
	if request.EVI != "" {
		service, err := s.sources.ResolveEVI(request.EVI, s.cfg.EVIs)
		if err != nil {
			return err
		}
		tenant, found := s.findTenant(service.ID)
		if !found {
			return fmt.Errorf("this PE has no BGP route in EVI %d, so its RD and route targets are unknown: see lsp-ping show evis", service.ID)
		}
		entry.EVI, entry.Tenant = service.ID, tenant
	}
	return s.sources.Reports.Check(entry.own())
}

func (s *Service) commit(records []record) error {
	if err := save(s.cfg.Unreachability.StateFile, records); err != nil {
		return fmt.Errorf("%w: %w", ErrStorage, err)
	}
	s.manual = records
	s.reconcile()
	return nil
}

func (s *Service) notFound(entry Entry) error {
	for _, r := range s.manual {
		switch {
		case r.Prefix != entry.Prefix:
		case r.UPA:
			return fmt.Errorf("%w: %s has a UPA, which --upa clears", ErrNotFound, r.Prefix)
		case r.EVI != 0:
			return fmt.Errorf("%w: %s is reported with --evi %d", ErrNotFound, r.Prefix, r.EVI)
		default:
			return fmt.Errorf("%w: %s is reported without --evi and --upa", ErrNotFound, r.Prefix)
		}
	}
	for key := range s.triggered {
		if key.prefix == entry.Prefix {
			return fmt.Errorf("%w: %s is reported because a link is down, until that link returns", ErrNotFound, key.prefix)
		}
	}
	return fmt.Errorf("%w: this PE does not report %s", ErrNotFound, entry.Prefix)
}

func (s *Service) audience(entry Entry) []netip.Addr {
	peers := []netip.Addr{}
	for _, peer := range s.cfg.BGP.Peers {
		if gets(peer, entry) {
			peers = append(peers, peer.Address)
		}
	}
	return peers
}

func gets(peer config.Peer, entry Entry) bool {
	afi := uint16(message.AFIIPv6)
	if entry.Prefix.Addr().Is4() {
		afi = message.AFIIPv4
	}
	family, send := message.NewFamily(afi, message.SAFIUnreachability), peer.Unreachability.Send
	if entry.UPA {
		family, send = message.NewFamily(afi, message.SAFIUnicast), peer.UPA.Send
	} else if entry.EVI != 0 {
		family, send = message.EVPN, send && peer.Unreachability.EVPN
	}
	return send && (len(peer.Families) == 0 || slices.Contains(peer.Families, family))
}

func (s *Service) notes(receipt Receipt) []string {
	var notes []string
	if len(receipt.Peers) == 0 {
		keys := "unreachability.send"
		if receipt.UPA {
			keys = "upa.send"
		} else if receipt.EVI != 0 {
			keys += " and unreachability.evpn"
		}
		notes = append(notes, "it is not advertised in BGP: no peer has "+keys)
	}
	if receipt.UPA {
		onThisHost := func(peer config.Peer) bool { return peer.UPA.Send && peer.LocalAddress.IsLoopback() }
		if len(s.cfg.UPA.NextHops) == 0 && slices.ContainsFunc(s.cfg.BGP.Peers, onThisHost) {
			notes = append(notes, "FRR on this host drops a route via its own address: set upa.next_hops to a neighbour's")
		}
		for _, route := range s.sources.UPAs.Routes() {
			if route.Prefix == receipt.Prefix && !route.Peer.IsValid() && !route.Valid {
				notes = append(notes, "it is held back while "+route.Detail)
			}
		}
	}
	return notes
}
