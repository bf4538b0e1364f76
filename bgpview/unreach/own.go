package unreach

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/lsp-ping/lsp-ping/bgpview/internal/speaker"
	"github.com/lsp-ping/lsp-ping/bgpview/message"
	"github.com/lsp-ping/lsp-ping/evpn"
)

// Own is a report that this speaker makes.
type Own struct {
	Key
	Reason Reason
	// Time is when the prefix became unreachable; zero sends no timestamp.
	Time time.Time

	// RouteTargets and NextHop are those of the tenant's other EVPN routes.
	RouteTargets []evpn.RouteTarget
	NextHop      netip.Addr
	// EVI is the tenant's VNI or label. It is kept for lookups and not sent.
	EVI uint32
}

// OwnReport is an own report with the reporter that peers see.
type OwnReport struct {
	Key
	Reporter     Reporter
	RouteTargets []evpn.RouteTarget
	EVI          uint32
}

// ownIndex repeats the own reports under a lock of its own, so that a reader
// on the packet path never waits for work on the whole table.
type ownIndex struct {
	mu       sync.RWMutex
	byPrefix map[netip.Prefix][]OwnReport
}

func (x *ownIndex) replace(key Key, with ...OwnReport) {
	x.mu.Lock()
	defer x.mu.Unlock()
	others := slices.DeleteFunc(x.byPrefix[key.Prefix], func(o OwnReport) bool { return o.Key == key })
	if x.byPrefix[key.Prefix] = append(others, with...); len(others)+len(with) == 0 {
		delete(x.byPrefix, key.Prefix)
	}
}

// Check reports why Originate would refuse a report, if it would.
func (r *RIB) Check(own Own) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.check(own)
}

func (r *RIB) check(own Own) error {
	switch {
	case r.config.ASN == 0 || !r.config.RouterID.Is4():
		return errors.New("a report needs this speaker's AS number and router ID")
	case !own.Prefix.IsValid() || own.Prefix != own.Prefix.Masked():
		return fmt.Errorf("%s is not a prefix without host bits", own.Prefix)
	case !r.config.allowsPrefix(own.Prefix):
		return fmt.Errorf("%s is outside the prefixes that may be reported, %v", own.Prefix, r.config.Prefixes)
	case own.EVPN && !own.NextHop.IsValid():
		return errors.New("an EVPN report needs a next hop")
	case !own.EVPN && own.Key != (Key{Prefix: own.Prefix}):
		return errors.New("only an EVPN report has an RD and a tag")
	}
	return own.Reason.check(own.EVPN)
}

// Originate makes a report, in place of an earlier one with the same key. Own
// reports neither age nor give way to learned ones.
func (r *RIB) Originate(own Own) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if err := r.check(own); err != nil {
		return err
	}
	attributes := &message.Attributes{Origin: message.OriginIncomplete}
	for _, target := range own.RouteTargets {
		attributes.ExtendedCommunities = append(attributes.ExtendedCommunities, message.RouteTargetCommunity(target))
	}
	reporter := Reporter{ID: r.config.RouterID, ASN: r.config.ASN, Reason: own.Reason, Time: own.Time.Truncate(time.Second).UTC()}
	r.store(newPath(speaker.Path{NextHop: own.NextHop, Attributes: attributes}, own.Key, []Reporter{reporter}))
	r.own.replace(own.Key, OwnReport{Key: own.Key, Reporter: reporter, RouteTargets: slices.Clone(own.RouteTargets), EVI: own.EVI})
	return nil
}

// Withdraw ends the own report with that key, if there is one.
func (r *RIB) Withdraw(key Key) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.store(&path{key: key})
	r.own.replace(key)
}

// VisitOwn calls visit for each own report that covers target, the most
// specific first. It does not allocate. visit must not change the RIB.
func (r *RIB) VisitOwn(target netip.Prefix, visit func(OwnReport)) {
	r.own.mu.RLock()
	defer r.own.mu.RUnlock()
	if len(r.own.byPrefix) == 0 {
		return
	}
	for bits := target.Bits(); bits >= 0; bits-- {
		for _, own := range r.own.byPrefix[netip.PrefixFrom(target.Addr(), bits).Masked()] {
			visit(own)
		}
	}
}

// readdress brings the own reports in line with a new configuration.
func (r *RIB) readdress() {
	r.own.mu.Lock()
	defer r.own.mu.Unlock()
	for _, reports := range r.own.byPrefix {
		for i := range reports {
			reports[i].Reporter.ID, reports[i].Reporter.ASN = r.config.RouterID, r.config.ASN
			r.table.find(&path{key: reports[i].Key}).reporters[0] = reports[i].Reporter
		}
	}
}
