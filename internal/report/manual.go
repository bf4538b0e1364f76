package report

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/lsp-ping/lsp-ping/bgpview/unreach"
	"github.com/lsp-ping/lsp-ping/internal/input"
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
	present := s.own.manual[entry.Prefix]
	others := slices.DeleteFunc(slices.Clone(present), entry.replaces)
	if len(others) == len(present) && s.own.manualCount >= maxOwn {
		return Receipt{}, fmt.Errorf("this PE has %d reports, which is the limit: clear some first", maxOwn)
	}
	added := s.newRecord(entry)
	if err := s.commit(entry.Prefix, append(others, added)); err != nil {
		return Receipt{}, err
	}
	receipt.Entry = added.Entry
	receipt.Peers = s.audience(entry)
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
		entry.EVI, _ = s.resolve(request.EVI)
	}
	present := s.own.manual[entry.Prefix]
	i := slices.IndexFunc(present, entry.replaces)
	if i < 0 {
		return Receipt{}, s.notFound(entry)
	}
	cleared := present[i].Entry
	if err := s.commit(entry.Prefix, slices.DeleteFunc(slices.Clone(present), entry.replaces)); err != nil {
		return Receipt{}, err
	}
	return Receipt{Entry: cleared, Peers: s.audience(cleared)}, nil
}

func (e Entry) replaces(r record) bool {
	sameEVI := r.EVIName == e.EVIName || e.EVI != 0 && r.EVI == e.EVI
	return r.Prefix == e.Prefix && r.UPA == e.UPA && sameEVI
}

func (s *Service) parse(request Request) (Entry, error) {
	switch {
	case !s.settings.Originate:
		return Entry{}, ErrDisabled
	case s.loadError != nil:
		return Entry{}, fmt.Errorf("%w: %w; repair or remove it, then reload the agent", ErrStorage, s.loadError)
	case request.UPA && request.EVI != "":
		return Entry{}, errors.New("a UPA is about the global table: give --upa or --evi, not both")
	}
	prefix, err := input.ParsePrefix(request.Prefix)
	return Entry{Prefix: prefix, UPA: request.UPA, EVIName: request.EVI}, err
}

func (s *Service) checkUPA(entry Entry, request Request) (aggregate netip.Prefix, err error) {
	if request.Reason != "" {
		if _, err := unreach.ParseReason(request.Reason, false); err != nil {
			return netip.Prefix{}, err
		}
	}
	if err := s.RIB.Check(entry.own()); err != nil {
		return netip.Prefix{}, err
	}
	return s.UPAs.Aggregate(entry.Prefix)
}

// complete fills in the reason and the tenant of a new report.
func (s *Service) complete(entry *Entry, request Request) error {
	if request.Reason != "" {
		reason, err := unreach.ParseReason(request.Reason, request.EVI != "")
		if err != nil {
			return err
		}
		entry.Reason = reason
	}
	if request.EVI != "" {
		evi, err := s.resolve(request.EVI)
		if err != nil {
			return err
		}
		tenant, found := s.findTenant(evi)
		if !found {
			return fmt.Errorf(
				"this PE has no BGP route in EVI %d, so its RD and route targets are unknown: see lsp-ping show evis",
				evi)
		}
		entry.EVI = evi
		entry.Tenant = tenant
	}
	return s.RIB.Check(entry.own())
}

func (s *Service) notFound(entry Entry) error {
	for _, r := range s.own.manual[entry.Prefix] {
		switch {
		case r.UPA:
			return fmt.Errorf("%w: %s has a UPA, which --upa clears", ErrNotFound, r.Prefix)
		case r.EVI != 0:
			return fmt.Errorf("%w: %s is reported with --evi %d", ErrNotFound, r.Prefix, r.EVI)
		default:
			return fmt.Errorf("%w: %s is reported without --evi and --upa", ErrNotFound, r.Prefix)
		}
	}
	if len(s.own.triggered[entry.Prefix]) > 0 {
		return fmt.Errorf("%w: %s is reported because a link is down, until that link returns", ErrNotFound, entry.Prefix)
	}
	return fmt.Errorf("%w: this PE does not report %s", ErrNotFound, entry.Prefix)
}
